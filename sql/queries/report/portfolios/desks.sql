-- Each portfolio's figures in money, with its two traffic lights.
WITH lights AS (
    SELECT
        instrument,
        any_value(light) FILTER (basis = 'replayed') AS replayed,
        any_value(light) FILTER (basis = 'published') AS published
    FROM (SELECT *, {'days': days, 'breaches': breaches, 'zone': zone} AS light FROM live.portfolio_backtests)
    JOIN subjects USING (instrument, night, level, horizon)
    GROUP BY instrument
)
SELECT instrument, risk.* EXCLUDE (portfolio, version), replayed, published
FROM portfolio_risk AS risk
JOIN subjects ON (instrument, subjects.night, subjects.level, subjects.horizon) = (portfolio, risk.night, risk.level, risk.horizon)
LEFT JOIN lights USING (instrument)
ORDER BY instrument;
