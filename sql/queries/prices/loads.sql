SELECT instrument, source, content, recipe, last_date, notes
FROM live.loads
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])));
