-- One batch's rows.
SELECT * EXCLUDE (kind, date, number, version)
FROM live.account_rows
WHERE kind = $kind AND date = $day AND file = $file
ORDER BY number;
