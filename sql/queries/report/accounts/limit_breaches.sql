SELECT account, contract, quantity, position_limit
FROM limit_breaches
WHERE night IN (SELECT night FROM subjects)
ORDER BY account, contract;
