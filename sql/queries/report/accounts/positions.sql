-- In the order of their accounts.
SELECT account, contract, quantity, price, held.variation, held.standalone, held.initial
FROM positions AS held JOIN accounts USING (night, account)
WHERE night IN (SELECT night FROM subjects)
ORDER BY call DESC, complete, accounts.initial DESC, account, contract;
