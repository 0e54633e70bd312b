-- The variation margin that earlier nights have paid since the cash was `$opened`. Before `$since` it comes as sums.
SELECT account, currency, DATE '0001-01-01' AS night, DATE '0001-01-01' AS day, true AS first, sum(variation) AS amount
FROM live.accounts
WHERE accounts.night >= $opened AND accounts.night < $since AND variation <> 0
GROUP BY ALL
UNION ALL
SELECT
    account, currency, night, coalesce(day, night), coalesce(cause IN ('move', 'missed night'), true),
    sum(coalesce(amount, variation))
FROM live.accounts LEFT JOIN live.ledger_entries USING (night, account)
WHERE night >= greatest($opened, $since) AND night < $night
GROUP BY ALL
ORDER BY ALL;
