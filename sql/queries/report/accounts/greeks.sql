-- In the order of their accounts.
SELECT account, contract, delta, gamma, vega, price_moves, volatility_moves, profits
FROM live.account_greeks JOIN accounts USING (night, account)
WHERE night IN (SELECT night FROM subjects)
ORDER BY call DESC, complete, accounts.initial DESC, account, contract;
