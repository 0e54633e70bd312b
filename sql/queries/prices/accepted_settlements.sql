SELECT instrument, date, contract, expiry, settle, open, high, low, volume, open_interest
FROM live.accepted_settlements
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date, expiry, contract;
