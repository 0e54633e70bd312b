SELECT account, contract, file, line, kind, message, break_id, cause
FROM account_problems
WHERE night IN (SELECT night FROM subjects)
ORDER BY account NULLS FIRST, file, line, message;
