-- Release 1 stored no `diversification`, but its margins imply it.
SELECT
    account, complete, stated.standalone, stated.initial,
    coalesce(diversification, 1 - CAST(portfolio AS DOUBLE) / nullif(stated.standalone, 0), 0),
    coalesce(doubt, 0)
FROM live.accounts AS stated LEFT JOIN live.account_margins USING (night, account)
WHERE night = $night AND currency = $currency;
