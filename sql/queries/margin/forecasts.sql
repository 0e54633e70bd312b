-- For each `line` of `wanted`, its model's figures from `since` to `until`, and the model that `auto` chose.
WITH found AS (
    SELECT line, forecast.*
    FROM (SELECT * FROM live.forecasts WHERE as_of >= $earliest) AS forecast
    JOIN wanted USING (instrument, model, side, level, horizon)
    WHERE as_of BETWEEN wanted.since AND wanted.until
)
SELECT
    line, as_of, coalesce(fit.state ->> ('$.' || side || '.model'), model) AS model,
    var, es, spectral, var_high, es_high, found.status, found.reason
FROM found
LEFT JOIN (SELECT * FROM live.fits WHERE model = 'auto' AND as_of >= $earliest) AS fit USING (instrument, as_of, model)
LEFT JOIN (SELECT * FROM live.intervals WHERE run_kind = 'night' AND as_of >= $earliest)
    USING (instrument, as_of, model, side, level, horizon)
ORDER BY line, as_of;
