SELECT account, variation FROM accounts WHERE night = $night AND variation <> 0 ORDER BY account;
