-- Every version of a night, latest first. Each has a report of its own.
SELECT run, as_of, started_at, finished_at, code_version, input_hash, settings, timings
FROM runs
WHERE kind = 'night' AND as_of = $night
ORDER BY run DESC;
