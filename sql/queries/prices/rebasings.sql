SELECT instrument, number, until, factor
FROM live.rebasings
WHERE list_contains($instruments, instrument)
ORDER BY instrument, number;
