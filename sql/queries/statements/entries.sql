SELECT account, contract, day, cause, amount, quantity, traded, assumed, base, price, exchange_rate
FROM ledger
SEMI JOIN wanted USING (account)
WHERE night = $night
ORDER BY account, day, contract;
