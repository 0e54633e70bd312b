-- The sources with each instrument's latest prices. A file a day would otherwise add up without end.
SELECT instrument, source, loads.last_date, notes, sha256, count(*) OVER (PARTITION BY instrument) AS sources
FROM loads JOIN subjects USING (instrument)
QUALIFY row_number() OVER (PARTITION BY instrument ORDER BY loads.last_date DESC, source) <= 3
ORDER BY instrument, loads.last_date DESC, source;
