-- Tonight's forecast of every model, with its interval and its track record.
WITH tonight AS (
    SELECT instrument, last_date AS as_of FROM subjects
),
made AS MATERIALIZED (
    FROM live.forecasts SEMI JOIN tonight USING (instrument, as_of)
),
latest AS MATERIALIZED (
    FROM live.backtests SEMI JOIN tonight USING (instrument, as_of) WHERE run_kind = 'night'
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
