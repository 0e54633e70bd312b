SELECT night, account, variation
FROM live.accounts
WHERE night >= $since AND night < $night AND currency = $currency AND variation <> 0;
