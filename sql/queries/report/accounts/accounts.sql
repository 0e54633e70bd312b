-- Those that need action come first.
SELECT * EXCLUDE (night, version)
FROM accounts
WHERE night IN (SELECT night FROM subjects)
ORDER BY call DESC, complete, initial DESC, account;
