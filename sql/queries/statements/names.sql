SELECT account FROM live.accounts WHERE night = $night ORDER BY account;
