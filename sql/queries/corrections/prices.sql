-- What a night was computed from. Two runs' results are compared to say why a figure was corrected.
SELECT instrument, date, price, change
FROM prices
WHERE date <= $night AND instrument IN (SELECT instrument FROM live.states WHERE night = $night);
