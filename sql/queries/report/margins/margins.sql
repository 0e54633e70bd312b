-- The margins in force after the night, with their steps in exact money. The stored change compares contracts
-- of one size. Here it is against the amount last published, and `change_size` is the difference.
WITH recent AS (
    SELECT instrument, unnest(max(DISTINCT as_of, 2)) AS as_of
    FROM live.margins JOIN subjects USING (instrument)
    ANTI JOIN (FROM live.states WHERE NOT margined) USING (instrument, night)
    WHERE as_of <= night
    GROUP BY instrument
),
compared AS (
    SELECT
        * EXCLUDE (version),
        CASE WHEN lag(size) OVER own <> size AND lag(unit) OVER own = unit
            THEN after_override - lag(after_override) OVER own - change ELSE 0
        END AS change_size
    FROM live.margins JOIN recent USING (instrument, as_of)
    WHERE as_of >= (SELECT min(as_of) FROM recent)
    WINDOW own AS (PARTITION BY instrument, contract, side ORDER BY as_of)
    QUALIFY as_of = max(as_of) OVER (PARTITION BY instrument)
)
SELECT * REPLACE (change + change_size AS change), after_override AS initial
FROM compared
ORDER BY instrument, main DESC, contract, side;
