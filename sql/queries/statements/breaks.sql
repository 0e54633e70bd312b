-- What is open on the night, and what has been decided. No message or file is read: they may name others.
SELECT account, contract, kind, break_id, NULL AS action, NULL AS price
FROM live.account_problems
SEMI JOIN wanted USING (account)
WHERE night = $night
UNION ALL
SELECT account, contract, NULL, break_id, action, price
FROM live.break_decisions
SEMI JOIN wanted USING (account)
WHERE action <> 'undo'
ORDER BY ALL;
