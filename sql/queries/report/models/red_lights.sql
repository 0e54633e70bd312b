-- The published models whose traffic light is red. `news` if it was not at the last backtest that was seen,
-- or if a breach has been added since. One that is over a month old does not count.
WITH tested AS (
    SELECT instrument, as_of, side, n, breaches, zone, last_date, seen
    FROM live.backtests JOIN subjects USING (instrument, model, level, horizon)
    WHERE run_kind = 'night' AND as_of BETWEEN last_date - 31 AND last_date
        AND as_of >= (SELECT min(last_date) - 31 FROM subjects)
)
SELECT
    instrument, side, n, breaches,
    as_of > seen AND NOT coalesce(lag(zone) OVER earlier = 'red' AND lag(breaches) OVER earlier >= breaches, false) AS news
FROM tested
WINDOW earlier AS (PARTITION BY instrument, side ORDER BY as_of)
QUALIFY as_of = last_date AND zone = 'red'
ORDER BY instrument, side;
