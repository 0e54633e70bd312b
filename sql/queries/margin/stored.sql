SELECT margin.* EXCLUDE (version)
FROM (SELECT * FROM live.margins WHERE as_of >= $earliest) AS margin
JOIN wanted USING (instrument)
WHERE as_of >= wanted.since
ORDER BY instrument, as_of, main DESC, contract, side;
