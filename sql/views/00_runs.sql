-- Each run that changed something. `kind` is `ingest`, `decision`, `night`, `validation` or `release`; `settings` and
-- `timings` are JSON.
CREATE OR REPLACE VIEW runs AS
SELECT run, kind, as_of, started_at, finished_at, code_version, input_hash, settings, timings
FROM history.runs
WHERE run <= coalesce(getvariable('run'), run);
