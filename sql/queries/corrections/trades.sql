-- A digest of each account's fills on each day of the last month.
SELECT account, date, CAST(sum(hash(contract, quantity, price)) AS VARCHAR) AS fills
FROM trades
WHERE date BETWEEN $night - 31 AND $night
GROUP BY account, date;
