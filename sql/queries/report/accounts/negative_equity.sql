-- The accounts whose equity has been below zero in the twelve months to the night, the lowest first.
SELECT
    account, currency, count(*) AS nights, min(equity) AS lowest, arg_min(night, equity) AS lowest_night,
    max(night) AS last_night, count(*) OVER () AS total
FROM live.accounts
WHERE equity < 0
    AND night BETWEEN live.year_to((SELECT max(night) FROM subjects)) AND (SELECT max(night) FROM subjects)
GROUP BY account, currency
ORDER BY lowest, account
LIMIT 200;
