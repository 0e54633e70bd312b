-- Each night that had accounts, the next that did, and whether its liquidations have been opened.
SELECT
    night, any_value(currency) AS currency, sum(positions) > 0 AS held, lead(night) OVER (ORDER BY night) AS next_night,
    night IN (SELECT night FROM live.liquidations) AS opened
FROM live.accounts
WHERE night <= $night
GROUP BY night
ORDER BY night;
