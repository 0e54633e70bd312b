-- Each portfolio's VaR in money against the profit that followed. `known` is as in track.sql.
WITH span AS (
    SELECT
        instrument, date, basis, var, profit, own.as_of,
        lead(own.as_of, subjects.horizon) OVER (PARTITION BY instrument ORDER BY own.as_of) AS known
    FROM portfolio_profits AS own
    JOIN subjects ON (instrument, subjects.level, subjects.horizon) = (portfolio, own.level, own.horizon)
    WHERE own.as_of BETWEEN since AND last_date
)
SELECT instrument, 'long' AS side, date, known, basis, var, CASE WHEN known IS NOT NULL THEN -profit END AS loss
FROM span
ORDER BY instrument, as_of;
