-- The published model's VaR against what followed. `known` is the day whose price settled the outcome:
-- a night that is run again after later ones must not show what they learnt.
WITH span AS (
    SELECT
        instrument, as_of, date,
        lead(as_of, horizon) OVER (PARTITION BY instrument ORDER BY as_of) AS known
    FROM live.days JOIN subjects USING (instrument)
    WHERE as_of BETWEEN since AND last_date
),
-- Each is narrowed apart, or the join might hold every instrument's rows in memory.
forecast AS MATERIALIZED (
    SELECT instrument, as_of, side, var
    FROM live.forecasts JOIN subjects USING (instrument, model, level, horizon)
    WHERE as_of >= since AND as_of >= (SELECT min(since) FROM subjects)
),
outcome AS MATERIALIZED (
    SELECT instrument, as_of, side, loss
    FROM live.outcomes JOIN subjects USING (instrument, model, level, horizon)
    WHERE as_of >= since AND as_of >= (SELECT min(since) FROM subjects)
)
SELECT instrument, side, date, known, var, CASE WHEN known IS NOT NULL THEN loss END AS loss
FROM span
JOIN forecast USING (instrument, as_of)
LEFT JOIN outcome USING (instrument, as_of, side)
ORDER BY instrument, side, as_of;
