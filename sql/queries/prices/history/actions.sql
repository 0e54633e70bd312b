SELECT instrument, date, factor, dividend, split, source
FROM live.actions
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date;
