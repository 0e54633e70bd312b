SELECT instrument, until
FROM live.inherited_prices
WHERE list_contains($instruments, instrument)
ORDER BY instrument;
