SELECT instrument, date, price, change, high, low
FROM live.series
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])))
ORDER BY instrument, date;
