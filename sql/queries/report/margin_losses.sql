-- Each new day's loss on one contract that exceeded the margin in force on that day, in the margin's unit.
WITH moves AS (
    SELECT instrument, date, prices.change, subjects.unit AS change_unit
    FROM prices JOIN subjects USING (instrument)
    WHERE date > seen AND date <= last_date
),
in_force AS (
    SELECT instrument, moves.date, moves.change, change_unit, max(as_of) AS as_of
    FROM moves JOIN live.margins USING (instrument)
    WHERE as_of < moves.date
    GROUP BY ALL
),
charged AS (
    SELECT
        instrument, contract, side, moves.date, unit, after_override AS initial,
        CASE side WHEN 'long' THEN -1 ELSE 1 END * CASE change_unit
            WHEN 'price' THEN CAST(size AS DOUBLE) * moves.change
            ELSE CAST(exposure AS DOUBLE) * (exp(moves.change / 100) - 1)
        END AS loss
    FROM in_force AS moves JOIN live.margins USING (instrument, as_of)
)
SELECT * FROM charged WHERE loss > initial ORDER BY instrument, contract, date, side;
