-- For each instrument: the first day up to the night that has a price and should have a margin but has none,
-- the first day that can have one, and the latest night that is stored.
WITH forecast AS (
    SELECT instrument AS source, min(as_of) FILTER (NOT warm_up) AS first, max(as_of) AS last
    FROM live.days
    GROUP BY instrument
),
stored AS (
    SELECT instrument, min(as_of) FILTER (as_of <= $night) AS first, max(as_of) AS last
    FROM live.margins
    GROUP BY instrument
),
span AS (
    SELECT
        instrument, coalesce(stored.first, forecast.first) AS since, least(stored.first, forecast.first) AS first,
        greatest(stored.last, forecast.last, $night) AS until
    FROM wanted
    LEFT JOIN forecast USING (source)
    LEFT JOIN stored USING (instrument)
),
lacking AS (
    SELECT series.instrument, min(series.date) AS lacking
    FROM live.series AS series
    JOIN span ON span.instrument = series.instrument AND series.date BETWEEN span.since AND $night
    ANTI JOIN live.margins AS margin ON margin.instrument = series.instrument AND margin.as_of = series.date
    GROUP BY series.instrument
)
SELECT instrument, lacking, first, until FROM span LEFT JOIN lacking USING (instrument);
