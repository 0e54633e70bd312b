SELECT instrument, date, contract, expiry, settle, source, open, high, low, volume, open_interest
FROM live.settlements
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date, contract;
