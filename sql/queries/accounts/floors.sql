-- The margins last published for each account: on the night before, and by an earlier run of this one.
SELECT account, currency, max(initial) AS initial, max(maintenance) AS maintenance
FROM live.accounts
WHERE night IN ($night, (SELECT max(night) FROM live.accounts WHERE night < $night)) AND initial > 0
GROUP BY ALL
ORDER BY ALL;
