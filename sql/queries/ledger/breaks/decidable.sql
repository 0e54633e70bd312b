-- The breaks that have been decided and, unless only those are wanted, the open ones of the latest night.
FROM (
    SELECT break_id, account, contract, day, kind, message FROM live.break_decisions WHERE action <> 'undo'
    UNION ALL
    SELECT break_id, account, contract, day, kind, message
    FROM live.account_problems
    WHERE night = (SELECT max(night) FROM live.ledger_days) AND break_id IS NOT NULL AND NOT $decided
)
QUALIFY row_number() OVER (PARTITION BY break_id ORDER BY account NULLS FIRST) = 1;
