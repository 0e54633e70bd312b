SELECT account, file, line, kind, message, break_id
FROM live.account_problems
WHERE night = $night
ORDER BY account IS NOT NULL, file, line, account, kind;
