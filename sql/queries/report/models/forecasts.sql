-- Tonight's forecast of every model, with its interval and its track record.
WITH tonight AS (
    SELECT instrument, last_date AS as_of, if(every_model, NULL, model) AS only_model FROM subjects
),
made AS MATERIALIZED (
    SELECT forecasts.* FROM live.forecasts JOIN tonight USING (instrument, as_of) WHERE model = coalesce(only_model, model)
),
latest AS MATERIALIZED (
    SELECT backtests.* FROM live.backtests JOIN tonight USING (instrument, as_of)
    WHERE run_kind = 'night' AND model = coalesce(only_model, model)
),
tested AS (
    SELECT * EXCLUDE (run_kind, pinball_mcs_p, fz0_mcs_p, version) FROM live.ranked(latest)
),
bounded AS (
    SELECT instrument, as_of, model, side, level, horizon, var_low, var_high, es_low, es_high, replicates,
        failed AS failed_replicates
    FROM live.intervals JOIN tonight USING (instrument, as_of)
    QUALIFY run_kind = min(run_kind) OVER (PARTITION BY instrument, model, side, level, horizon)
)
SELECT * EXCLUDE (version, as_of)
FROM made
LEFT JOIN bounded USING (instrument, as_of, model, side, level, horizon)
LEFT JOIN tested USING (instrument, as_of, model, side, level, horizon)
ORDER BY instrument, horizon, level DESC, side = 'both', side, rank, model;
