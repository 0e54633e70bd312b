-- Models that the backtest rejects tonight, and did not at the last night's. `first` if the past month had none.
WITH tested AS (
    SELECT instrument, as_of, backtest.model, side, n, breaches, rejected, conditional_coverage_p, last_date, seen
    FROM live.backtests AS backtest JOIN subjects USING (instrument, level, horizon)
    WHERE run_kind = 'night' AND as_of BETWEEN last_date - 31 AND last_date
        AND as_of >= (SELECT min(last_date) - 31 FROM subjects)
)
SELECT
    instrument, model, side, n, breaches, conditional_coverage_p,
    lag(as_of) OVER earlier IS NULL AS first
FROM tested
WINDOW earlier AS (PARTITION BY instrument, model, side ORDER BY as_of)
QUALIFY as_of = last_date AND as_of > seen AND rejected AND NOT coalesce(lag(rejected) OVER earlier, false)
ORDER BY instrument, side, model;
