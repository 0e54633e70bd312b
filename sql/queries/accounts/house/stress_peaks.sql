-- The largest cover-two loss of each night from `$since` up to the night before.
SELECT max(cover_two) AS cover_two, night, arg_max(scenario, (cover_two, scenario)) AS scenario
FROM live.house_stress
WHERE night >= $since AND night < $night AND currency = $currency
GROUP BY night
HAVING max(cover_two) > 0;
