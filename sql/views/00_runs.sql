-- Each run that changed something. `kind` is `ingest`, `decision`, `night`, `validation`, `release`, `recovery` or
-- `cancellation`, and `cancelled` for a night that was taken back; `settings` and `timings` are JSON.
CREATE OR REPLACE VIEW runs AS
WITH known AS (FROM history.runs WHERE run <= coalesce(getvariable('run'), run))
SELECT
    run,
    CASE
        WHEN kind = 'night' AND run < max(run) FILTER (kind = 'cancellation') OVER (PARTITION BY as_of) THEN 'cancelled'
        ELSE kind
    END AS kind,
    as_of, started_at, finished_at, code_version, input_hash, settings, timings
FROM known
ORDER BY run;
