-- The last forecasts of each portfolio that had figures shortly before `night`, and has none on it or after it.
-- Four weeks are enough for the longest horizon to pass.
WITH ended AS (
    SELECT instrument, max(night) AS last_night
    FROM live.portfolio_risk
    WHERE night >= CAST($night AS DATE) - 28
    GROUP BY instrument
    HAVING last_night < $night
)
SELECT instrument, last_night, as_of, model, side, level, horizon
FROM live.forecasts
JOIN ended USING (instrument)
WHERE as_of >= CAST($night AS DATE) - 56 AND as_of <= last_night
ORDER BY ALL;
