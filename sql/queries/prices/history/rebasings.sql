SELECT instrument, number, until, factor, since, reason, decided_by
FROM live.rebasings
WHERE list_contains($instruments, instrument)
ORDER BY instrument, number;
