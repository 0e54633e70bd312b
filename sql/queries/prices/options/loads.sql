SELECT instrument, source, content, recipe, last_date, notes, severity, problem
FROM live.option_loads
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])));
