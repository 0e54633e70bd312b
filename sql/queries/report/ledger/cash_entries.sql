SELECT account, day, kind, reference, asset, amount
FROM live.cash_entries
WHERE night IN (SELECT night FROM subjects)
ORDER BY account, day, kind, reference, asset;
