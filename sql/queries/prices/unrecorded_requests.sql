-- Format 1 kept no record of what a URL was asked for, but each run has its settings.
SELECT instrument, arg_max(settings, run) AS settings
FROM live.loads
JOIN history.runs ON run = version
ANTI JOIN live.requests USING (instrument)
WHERE list_contains($instruments, instrument)
GROUP BY instrument;
