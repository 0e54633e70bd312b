-- By way of its text, a decimal becomes the nearest double.
SELECT
    instrument, date, price, change, contract, limit_day, open, high, low, volume, open_interest,
    CAST(CAST(traded AS VARCHAR) AS DOUBLE) AS traded
FROM live.series
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])))
ORDER BY instrument, date;
