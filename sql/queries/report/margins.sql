-- The margins in force after the night, with their steps in exact money.
SELECT * EXCLUDE (version), after_override AS initial
FROM live.margins_in_force((SELECT max(night) FROM subjects)) AS margin
SEMI JOIN subjects USING (instrument)
ORDER BY instrument, main DESC, contract, side;
