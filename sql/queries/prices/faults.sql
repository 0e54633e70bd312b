-- What went wrong with each instrument's files and URLs at its last load.
SELECT instrument, kind, severity, message FROM live.findings
WHERE kind IN ('load', 'download') AND list_contains($instruments, instrument)
ORDER BY instrument, kind, message;
