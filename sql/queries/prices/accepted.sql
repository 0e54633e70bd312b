SELECT instrument, date, price, change, contract, limit_day, open, high, low, volume, open_interest
FROM live.series
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])))
ORDER BY instrument, date;
