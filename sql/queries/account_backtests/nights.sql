-- Each night that had accounts, and the next that did.
SELECT night, any_value(currency) AS currency, sum(positions) > 0 AS held, lead(night) OVER (ORDER BY night) AS next_night
FROM live.accounts
WHERE night <= $night
GROUP BY night
ORDER BY night;
