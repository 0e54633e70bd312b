SELECT instrument, date, contract, expiry, settle, source, open, high, low, volume, open_interest
FROM live.settlements
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])))
ORDER BY instrument, date, contract;
