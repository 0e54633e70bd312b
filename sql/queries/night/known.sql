-- The stored forecasts of the `wanted` days. The bounds let the scans skip most of the store.
WITH made AS (
    FROM live.forecasts WHERE as_of >= $earliest AND instrument BETWEEN $first AND $last
),
learnt AS (
    FROM live.outcomes WHERE as_of >= $earliest AND instrument BETWEEN $first AND $last
)
SELECT task, as_of, model, side, level, horizon, var, es, spectral, loss, pit, status, reason
FROM made
JOIN (SELECT task, instrument, CAST(as_of AS DATE) AS as_of FROM wanted) USING (instrument, as_of)
LEFT JOIN learnt USING (instrument, as_of, model, side, level, horizon);
