-- The instruments and portfolios of a night. The other queries here see this result as `subjects`.
-- What happened after `seen` is news: no night of the past week could have told of it.
-- Charts begin at `since`. The forecasts from `lately` on are enough to tell the news, as are
-- those of the published model where `every_model` is made false.
WITH earlier AS (
    SELECT instrument, arg_max(last_date, night) AS last_date
    FROM live.states
    WHERE night BETWEEN CAST($night AS DATE) - 7 AND CAST($night AS DATE) - 1
    GROUP BY instrument
),
tonight AS (
    SELECT * FROM live.states WHERE night = $night
),
charted AS (
    SELECT
        instrument, list_min(max(as_of, $days + 1)) AS since,
        list_min(max(as_of, $horizon + 1) FILTER (as_of <= coalesce(earlier.last_date, night - 1))) AS lately
    FROM live.days JOIN tonight USING (instrument) LEFT JOIN earlier USING (instrument)
    WHERE as_of <= tonight.last_date AND NOT warm_up
    GROUP BY instrument
)
SELECT
    tonight.instrument, kind, state, reason, model, unit, input_hash, night, tonight.last_date, next_date,
    price, change, since, greatest(since, lately) AS lately,
    coalesce(earlier.last_date, night - 1) AS seen,
    CAST($level AS DOUBLE) AS level,
    CAST($horizon AS INTEGER) AS horizon,
    true AS every_model
FROM tonight
LEFT JOIN earlier USING (instrument)
LEFT JOIN charted USING (instrument)
LEFT JOIN prices ON prices.instrument = tonight.instrument AND prices.date = tonight.last_date
ORDER BY kind, lower(tonight.instrument), tonight.instrument;
