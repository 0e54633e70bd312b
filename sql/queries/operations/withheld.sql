-- Whether a version of a night, by default its latest, was run under [approval] and has no release.
SELECT (settings ->> '$.approval.role') IS NOT NULL AND run NOT IN (SELECT run FROM releases)
FROM runs
WHERE kind = 'night' AND as_of = $night AND run <= coalesce($run, run)
ORDER BY run DESC
LIMIT 1;
