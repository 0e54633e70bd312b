SELECT
    instrument, source, content, recipe, first_date, last_date, notes, absence, contract, sunday_stubs,
    doubtful_sundays, early
FROM live.loads
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])));
