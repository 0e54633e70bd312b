-- Each contract's margin in force after the night, with every step.
SELECT * EXCLUDE (version)
FROM live.margins_in_force($night)
WHERE contract IS NOT NULL;
