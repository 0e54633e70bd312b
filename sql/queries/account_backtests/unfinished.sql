-- The nights of the twelve months to a day on which some position's loss is not yet known.
SELECT DISTINCT night
FROM live.liquidations
WHERE night BETWEEN live.year_to($last) AND $last AND gains IS NULL
ORDER BY night;
