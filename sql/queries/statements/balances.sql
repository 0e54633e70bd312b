-- What each account has of each asset, what that counts for, and what it counted for on the night before.
WITH tonight AS (
    FROM live.balances WHERE night = $night
), before AS (
    FROM live.balances WHERE night = (SELECT max(night) FROM live.accounts WHERE night < $night)
), joined AS (
    SELECT
        account, asset, coalesce(tonight.amount, 0) AS amount, coalesce(tonight.collateral, 0) AS collateral,
        coalesce(before.collateral, 0) AS previous_collateral
    FROM tonight FULL JOIN before USING (account, asset)
)
FROM joined SEMI JOIN wanted USING (account) ORDER BY account, asset;
