SELECT
    instrument, date, kind, evidence,
    CAST(CAST(factor AS VARCHAR) AS DOUBLE) AS factor, CAST(CAST(dividend AS VARCHAR) AS DOUBLE) AS dividend
FROM live.price_events
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date;
