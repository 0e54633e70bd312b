SELECT account, asset, amount, collateral
FROM live.balances
WHERE night IN (SELECT night FROM subjects)
ORDER BY account, asset;
