-- The `wanted` accounts' figures and margin steps, with the equity that they had on the night before.
WITH before AS (
    SELECT account, currency, night AS previous_night, equity AS opening
    FROM live.accounts
    WHERE night = (SELECT max(night) FROM live.accounts WHERE night < $night)
)
SELECT
    account, currency, member, complete, previous_night, coalesce(opening, collateral) AS opening, collateral,
    variation, equity, own.standalone, offsets, expiry, stressed, concentration, multiplier, doubt, own.initial,
    maintenance, excess, call
FROM live.accounts AS own
SEMI JOIN wanted USING (account)
LEFT JOIN account_margins USING (night, account)
LEFT JOIN before USING (account, currency)
WHERE night = $night;
