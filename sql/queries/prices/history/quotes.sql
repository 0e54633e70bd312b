SELECT instrument, date, contract, origin, price, source
FROM live.quotes
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])))
ORDER BY instrument, date, contract, origin;
