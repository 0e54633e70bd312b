SELECT account, contract, quantity, price, standalone, initial
FROM live.positions
SEMI JOIN wanted USING (account)
WHERE night = $night AND quantity <> 0
ORDER BY account, contract;
