SELECT instrument, date, price, source, doubt FROM live.prices
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date;
