-- Each margin in force after a night, from the model's figure to the published one, and the parts of its change.
SELECT
    coalesce(contract, instrument) AS contract, side, model, figure, unit,
    round(CAST(COLUMNS('^after_') AS DOUBLE), CASE WHEN contract IS NULL THEN 8 ELSE 4 END),
    CAST(COLUMNS('^change') AS DOUBLE), reason
FROM live.margins_in_force($night)
WHERE instrument IN (SELECT instrument FROM live.states WHERE night = $night)
ORDER BY instrument, main DESC, 1, side;
