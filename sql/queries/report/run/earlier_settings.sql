-- What tonight's settings are compared with: the last night's as they stood before tonight was first run,
-- or else those of tonight's first run. The run is found first, since years of settings are much to read.
WITH nights AS (
    SELECT run, as_of, (SELECT min(run) FROM runs WHERE kind = 'night' AND as_of = $night) AS first_run
    FROM runs WHERE kind = 'night'
)
SELECT as_of, settings
FROM runs
WHERE run = (
    SELECT run FROM nights
    WHERE run = first_run OR (run < first_run AND as_of < $night)
    ORDER BY run = first_run, as_of DESC, run DESC
    LIMIT 1
);
