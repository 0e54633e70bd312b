SELECT account, contract, quantity
FROM live.positions
WHERE night = $night AND quantity <> 0
ORDER BY account, contract;
