-- The margins in force after a night: each instrument's latest that was set on or before it.
SELECT *
FROM contract_margins
SEMI JOIN (
    SELECT instrument, max(as_of) AS as_of FROM live.margins WHERE as_of <= $night GROUP BY instrument
) AS latest USING (instrument, as_of)
WHERE instrument IN (SELECT instrument FROM live.states WHERE night = $night)
ORDER BY instrument, main DESC, contract, side;
