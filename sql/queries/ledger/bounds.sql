-- `latest` is the last night with accounts, and `closed` the last before this one. The ledger opens after
-- `inherited`, the last night that was settled without it or in another currency.
WITH nights AS (
    SELECT night, bool_or(currency = $currency) AS in_currency FROM live.ledger_days GROUP BY night
    UNION ALL
    SELECT DISTINCT night, NULL FROM live.accounts ANTI JOIN live.ledger_days USING (night)
)
SELECT
    max(night) AS latest,
    max(night) FILTER (night < $night) AS closed,
    max(night) FILTER (night < $night AND in_currency IS NOT TRUE) AS inherited,
    coalesce(bool_or(night = $night AND in_currency IS NULL), false) AS before_the_ledger
FROM nights;
