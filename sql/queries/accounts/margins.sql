-- Each contract's margin in force after the night, with every step.
SELECT * EXCLUDE (version)
FROM live.margins
SEMI JOIN (
    SELECT instrument, max(as_of) AS as_of FROM live.margins WHERE as_of <= $night GROUP BY instrument
) AS latest USING (instrument, as_of)
WHERE contract IS NOT NULL;
