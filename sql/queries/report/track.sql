-- The published model's VaR against what followed. `known` is the day whose price settled the outcome:
-- a night that is run again after later ones must not show what they learnt.
WITH span AS (
    SELECT
        instrument, as_of, date, model, level, horizon,
        lead(as_of, horizon) OVER (PARTITION BY instrument ORDER BY as_of) AS known
    FROM live.days JOIN subjects USING (instrument)
    WHERE as_of BETWEEN since AND last_date
)
SELECT instrument, side, date, known, var, CASE WHEN known IS NOT NULL THEN loss END AS loss
FROM span
JOIN (FROM live.forecasts WHERE as_of >= (SELECT min(since) FROM subjects)) AS forecasts
    USING (instrument, as_of, model, level, horizon)
LEFT JOIN (FROM live.outcomes WHERE as_of >= (SELECT min(since) FROM subjects)) AS outcomes
    USING (instrument, as_of, model, side, level, horizon)
ORDER BY instrument, side, as_of;
