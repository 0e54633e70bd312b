-- The first day whose files or decisions have changed since `$version`.
WITH news AS (
    SELECT date AS day, version, superseded FROM history.account_batches
    UNION ALL
    SELECT day, version, superseded FROM history.break_decisions
)
SELECT min(day) FROM news WHERE greatest(version, superseded) > $version;
