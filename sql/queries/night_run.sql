-- The latest run of a night; of the latest night if none is named.
SELECT run, as_of, input_hash, settings, code_version
FROM runs
WHERE kind = 'night' AND as_of = coalesce($night, as_of)
ORDER BY as_of DESC, run DESC
LIMIT 1;
