-- Each margin with its steps and the causes of its change, in the order of the accounts.
SELECT steps.* EXCLUDE (night, version)
FROM account_margins AS steps JOIN accounts USING (night, account)
WHERE night IN (SELECT night FROM subjects) AND (steps.initial > 0 OR change <> 0)
ORDER BY call DESC, complete, steps.initial DESC, account;
