-- The margins in force after a night, of the instruments that it ran.
SELECT *
FROM contract_margins
SEMI JOIN live.margins_in_force($night) AS in_force USING (instrument, as_of)
WHERE instrument IN (SELECT instrument FROM live.states WHERE night = $night)
ORDER BY instrument, main DESC, contract, side;
