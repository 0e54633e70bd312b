-- What stops each instrument's own series on a night: a load that failed, or a price that is held.
SELECT instrument, severity, message
FROM live.findings
WHERE severity = 'error' OR (severity = 'hold' AND date <= $as_of AND contract = '')
ORDER BY instrument, severity, date;
