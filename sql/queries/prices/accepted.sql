SELECT instrument, date, price, change, contract, limit_day, open, high, low, volume, open_interest
FROM live.series
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date;
