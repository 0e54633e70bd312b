-- Each instrument's first contract, for as long as it has been in tonight's unit.
SELECT instrument, side, date, CAST(after_override AS DOUBLE) AS initial, CAST(after_model AS DOUBLE) AS modelled
FROM live.margins AS margin JOIN subjects USING (instrument)
WHERE main AND as_of BETWEEN since AND night AND as_of >= (SELECT min(since) FROM subjects)
QUALIFY margin.unit = arg_max(margin.unit, as_of) OVER (PARTITION BY instrument)
ORDER BY instrument, side, as_of;
