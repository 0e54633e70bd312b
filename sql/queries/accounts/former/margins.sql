-- Each account's margin on a night, with the positions that were charged.
WITH books AS (
    SELECT
        account, list(contract ORDER BY contract) AS contracts, count(stated) > 0 AS disputed,
        map(contracts, list(CAST(quantity AS VARCHAR) ORDER BY contract)) AS book,
        map(contracts, list(CAST(matched AS VARCHAR) ORDER BY contract)) AS matched
    FROM live.positions
    WHERE night = $night AND (standalone > 0 OR initial <> 0 OR stated IS NOT NULL)
    GROUP BY account
)
SELECT
    account, book, matched, complete OR diversification > 0 AS sound, coalesce(disputed, false) AS disputed,
    steps.initial, steps.standalone + offsets AS net, expiry + stressed + concentration AS add_ons, exchange, doubt
FROM live.accounts JOIN live.account_margins AS steps USING (night, account) LEFT JOIN books USING (account)
WHERE night = $night AND currency = $currency;
