SELECT account, collateral FROM accounts WHERE night = $night AND collateral <> 0 ORDER BY account;
