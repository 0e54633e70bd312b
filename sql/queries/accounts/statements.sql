SELECT * EXCLUDE (version) FROM live.accounts WHERE night = $night ORDER BY complete, call DESC, account;
