SELECT instrument, source, query, since
FROM live.requests
WHERE list_contains($instruments, instrument)
ORDER BY instrument, source;
