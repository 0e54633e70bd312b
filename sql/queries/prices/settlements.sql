SELECT instrument, date, contract, expiry, settle, source FROM live.settlements
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date, expiry;
