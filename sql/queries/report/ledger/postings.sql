-- In the order in which they were made, so that a rerun only adds to the end.
SELECT id, night, day, account, asset, kind, reference, amount
FROM postings
WHERE night IN (SELECT night FROM subjects)
ORDER BY version, day, account, asset, kind, reference;
