-- The rows that a file gave from one line on.
SELECT date AS day, * EXCLUDE (kind, date, number, version)
FROM live.account_rows
WHERE kind = $kind AND file = $file AND line >= $line AND date >= $since;
