SELECT account, complete, standalone, portfolio, initial FROM live.accounts WHERE night = $night AND currency = $currency;
