-- Each new day's move in price, beside the margin of one contract that was in force on that day.
WITH in_force AS (
    SELECT instrument, prices.date, prices.change, max(as_of) AS as_of
    FROM prices JOIN subjects USING (instrument) JOIN live.margins USING (instrument)
    WHERE prices.date > seen AND prices.date <= last_date AND prices.change IS NOT NULL AND as_of < prices.date
    GROUP BY ALL
)
SELECT instrument, contract, side, moves.date, moves.change, size, exposure, unit, after_override AS initial
FROM in_force AS moves JOIN live.margins USING (instrument, as_of)
WHERE after_override IS NOT NULL
ORDER BY instrument, contract, moves.date, side;
