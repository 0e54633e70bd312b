-- The house's totals on each night of the last three months, in the currency that it has tonight.
WITH tonight AS (
    SELECT any_value(night) AS last, any_value(currency) AS currency
    FROM accounts
    WHERE night IN (SELECT night FROM subjects)
)
SELECT night, sum(initial) AS initial, sum(call) AS call
FROM accounts JOIN tonight USING (currency)
WHERE night BETWEEN last - 91 AND last
GROUP BY night
ORDER BY night;
