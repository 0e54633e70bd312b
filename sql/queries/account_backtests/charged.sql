SELECT account, initial FROM live.accounts WHERE night = $night;
