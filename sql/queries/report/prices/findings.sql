-- Gravest and latest first. A price that is dated in the future is a finding of tonight too.
SELECT instrument, date, finding.kind, severity, message
FROM findings AS finding JOIN subjects USING (instrument)
WHERE date IS NULL OR date <= night OR (instrument, date) IN (SELECT instrument, date FROM live.prices WHERE future)
ORDER BY list_position(['error', 'hold', 'warning', 'note'], severity), date DESC NULLS FIRST, instrument, message;
