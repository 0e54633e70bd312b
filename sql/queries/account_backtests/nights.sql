-- Each night that had accounts, and the next that did.
SELECT night, any_value(currency), sum(positions) > 0, lead(night) OVER (ORDER BY night)
FROM live.accounts
WHERE night <= $night
GROUP BY night
ORDER BY night;
