SELECT instrument, date, price, change, contract, limit_day FROM live.series
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date;
