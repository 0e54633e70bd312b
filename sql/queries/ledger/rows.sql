-- One date's rows: of the `chosen` accounts, or of all the others. A row of no account goes with both.
SELECT account, item, amount, price, file, line, fault
FROM live.account_rows
WHERE kind = $kind AND date = $day AND list_contains($files, file)
    AND (account IS NULL OR (account IN (SELECT account FROM chosen)) = $only)
ORDER BY file, number;
