SELECT account, contract, CAST(quantity AS DOUBLE) AS quantity FROM positions WHERE night = $night;
