-- Changes of position that no trade explained, on the days that the night is the first to settle.
SELECT account, contract, day, CAST(assumed AS DOUBLE) AS assumed
FROM live.ledger_entries
WHERE night IN (SELECT night FROM subjects) AND cause IN ('move', 'missed night') AND CAST(assumed AS DOUBLE) <> 0
ORDER BY day, account, contract;
