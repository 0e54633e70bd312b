-- The file of the latest night that has accounts, if that night left one.
SELECT digest FROM live.account_scenarios
WHERE night >= (SELECT coalesce(max(night), DATE '0001-01-01') FROM live.accounts)
ORDER BY night DESC
LIMIT 1;
