SELECT instrument, date
FROM live.held_prices
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date;
