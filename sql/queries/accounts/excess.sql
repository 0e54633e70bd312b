SELECT account, excess FROM live.accounts WHERE night = $night AND currency = $currency;
