-- The parts of the night's variation margin that belong to other days.
SELECT account, contract, day, cause, amount
FROM live.ledger_entries
WHERE night IN (SELECT night FROM subjects) AND cause NOT IN ('move', 'rounding') AND amount <> 0
ORDER BY abs(amount) DESC, account, contract, day;
