-- The latest version of the latest night, whether a person has decided anything since, and whether a recovery made it.
SELECT
    run,
    as_of,
    finished_at,
    run < (SELECT coalesce(max(run), 0) FROM runs WHERE kind = 'decision') AS decided_since,
    run < (SELECT coalesce(max(run), 0) FROM runs WHERE kind = 'recovery') AS recovered
FROM runs
WHERE kind = 'night'
ORDER BY as_of DESC, run DESC
LIMIT 1;
