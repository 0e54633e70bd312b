-- The nights whose latest version was run under [approval] and has no release.
SELECT as_of, run, settings ->> '$.approval.role' AS role
FROM runs
WHERE run IN (SELECT max(run) FROM runs WHERE kind = 'night' AND as_of = coalesce($night, as_of) GROUP BY as_of)
    AND (settings ->> '$.approval.role') IS NOT NULL
    AND run NOT IN (SELECT run FROM releases)
ORDER BY as_of DESC;
