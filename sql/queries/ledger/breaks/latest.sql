-- The breaks of the latest night with accounts, and what has been decided about each since.
SELECT
    break_id, problem.account, problem.contract, problem.day, problem.kind, file, line, problem.message,
    action, decided_by
FROM live.account_problems AS problem
LEFT JOIN (FROM live.break_decisions WHERE action <> 'undo') USING (break_id)
WHERE night = (SELECT max(night) FROM live.ledger_days) AND break_id IS NOT NULL
ORDER BY problem.account NULLS FIRST, problem.day, file, line;
