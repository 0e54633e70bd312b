SELECT instrument, date, contract, expiry, settle, open, high, low, volume, open_interest, settle AS traded
FROM live.accepted_settlements
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])))
ORDER BY instrument, date, expiry, contract;
