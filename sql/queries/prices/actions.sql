SELECT instrument, date, factor, dividend, source
FROM live.actions
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date;
