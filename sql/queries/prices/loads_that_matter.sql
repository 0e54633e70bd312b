-- The loads of these `sources`, those that have a bearing on others or a remark, and for each way of reading
-- the one that reaches furthest. Years of plain day files are left out.
SELECT
    instrument, source, content, recipe, first_date, last_date, notes, absence, contract, sunday_stubs,
    doubtful_sundays, early
FROM live.loads
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])))
QUALIFY source IN (SELECT unnest(CAST($sources AS VARCHAR[])))
    OR absence != '' OR contract IS NOT NULL OR sunday_stubs > 0 OR doubtful_sundays > 0 OR early
    OR last_date = max(last_date) FILTER (absence = '' AND NOT early) OVER (PARTITION BY instrument, recipe)
ORDER BY instrument, source;
