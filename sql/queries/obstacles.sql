-- What stops each instrument's own series on a night: a load that failed, or a price that is held.
-- A URL's failure counts from the first day that has no price.
SELECT instrument, severity, message
FROM live.findings
WHERE severity IN ('error', 'hold') AND coalesce(date <= $as_of, true) AND contract = ''
ORDER BY instrument, severity, date;
