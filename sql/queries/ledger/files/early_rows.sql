-- The rows from `$first` to before `$usual` that bear on the `earlier` accounts: their own, those of no account,
-- and those that share a reference with one of theirs.
WITH span AS NOT MATERIALIZED (FROM live.account_rows WHERE date >= $first AND date < $usual),
theirs AS (FROM span WHERE account IN (SELECT account FROM earlier)),
found AS (
    FROM theirs
    UNION FROM span WHERE account IS NULL
    UNION FROM span SEMI JOIN (FROM theirs WHERE reference <> '') USING (date, reference)
)
SELECT date AS day, * EXCLUDE (date, number, version) FROM found ORDER BY number;
