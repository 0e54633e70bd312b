-- A double's shortest text is the decimal that it was written as.
SELECT instrument, contract AS maturity, date, CAST(price AS VARCHAR) AS price, reason
FROM held_prices
WHERE date <= $night
ORDER BY date;
