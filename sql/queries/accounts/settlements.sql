SELECT instrument, date, contract, expiry, settle
FROM settlements
WHERE list_contains($instruments, instrument) AND date <= $night
ORDER BY instrument, date, expiry;
