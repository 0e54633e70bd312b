-- The house alone, in a quarter and in the twelve months to its end.
SELECT * EXCLUDE (account)
FROM (
    SELECT 'quarter' AS period, * FROM live.account_backtests($first, $last)
    UNION ALL
    SELECT 'twelve months', * FROM live.account_backtests(live.year_to($last), $last)
)
WHERE account IS NULL
ORDER BY period, currency;
