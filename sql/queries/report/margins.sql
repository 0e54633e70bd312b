-- The margins in force after the night, with their steps in exact money.
WITH latest AS (
    SELECT instrument, max(as_of) AS as_of
    FROM live.margins JOIN subjects USING (instrument)
    WHERE as_of <= night
    GROUP BY instrument
)
SELECT * EXCLUDE (version), after_override AS initial
FROM live.margins JOIN latest USING (instrument, as_of)
ORDER BY instrument, main DESC, contract, side;
