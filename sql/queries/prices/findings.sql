SELECT instrument, date, kind, severity, message FROM live.findings
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date;
