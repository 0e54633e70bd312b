-- Each account's position in a contract on the latest night.
SELECT account, quantity FROM positions
WHERE contract = $contract AND quantity != 0 AND night = (SELECT max(night) FROM accounts)
ORDER BY account;
