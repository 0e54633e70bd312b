-- One batch's rows, of `$only` some accounts or of all. A row of no account goes with any.
SELECT * EXCLUDE (kind, date, number, version)
FROM live.account_rows
WHERE kind = $kind AND date = $day AND file = $file AND coalesce(list_contains($only, account), true)
ORDER BY number;
