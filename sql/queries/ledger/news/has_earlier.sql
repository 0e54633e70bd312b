-- Whether the instrument has a price before the day.
SELECT EXISTS (FROM live.series WHERE instrument = $instrument AND date < $day);
