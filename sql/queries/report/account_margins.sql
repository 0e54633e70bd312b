-- The largest margins, with their steps and the causes of their change.
SELECT * EXCLUDE (night, version), count(*) OVER () AS total
FROM account_margins
WHERE night IN (SELECT night FROM subjects) AND (initial > 0 OR change <> 0)
ORDER BY initial DESC, account
LIMIT 200;
