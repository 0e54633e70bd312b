-- What tonight's settings are compared with: the last night's as they stood before tonight was first run,
-- or else those of tonight's first run.
WITH nights AS (
    SELECT run, as_of, settings FROM runs WHERE kind = 'night'
),
tonight AS (
    SELECT min(run) AS first_run, min(as_of) AS night FROM nights WHERE as_of IN (SELECT night FROM subjects)
)
SELECT as_of, settings
FROM nights, tonight
WHERE run = first_run OR (run < first_run AND as_of < night)
ORDER BY run = first_run, as_of DESC, run DESC
LIMIT 1;
