-- The variation margin that earlier nights have paid since the cash was `$opened`.
-- Before the day from which an account is settled again, it comes as one sum.
WITH paid AS NOT MATERIALIZED (
    SELECT account, currency, night, variation, night < coalesce(since, $usual) AS is_old
    FROM live.accounts LEFT JOIN earlier USING (account)
    WHERE night >= $opened AND night < $night
)
SELECT account, currency, DATE '0001-01-01' AS night, DATE '0001-01-01' AS day, true AS first, sum(variation) AS amount
FROM paid
WHERE is_old AND variation <> 0
GROUP BY ALL
UNION ALL
SELECT
    account, currency, night, coalesce(day, night), coalesce(cause IN ('move', 'missed night'), true),
    sum(coalesce(amount, variation))
FROM (FROM paid WHERE NOT is_old)
LEFT JOIN (FROM live.ledger_entries WHERE night >= $usual OR account IN (SELECT account FROM earlier)) USING (night, account)
GROUP BY ALL
ORDER BY ALL;
