SELECT instrument, date, contract, origin, price, source
FROM live.quotes
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date, contract, origin;
