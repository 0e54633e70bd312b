SELECT account, sum(amount) AS amount
FROM live.ledger_entries
WHERE contract IS NULL AND night < $night AND night > $inherited
GROUP BY account;
