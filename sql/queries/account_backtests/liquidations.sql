SELECT night, contract, instrument, maturity, size, currency, horizon, at_risk, gains
FROM live.liquidations
WHERE night = $night
ORDER BY contract;
