SELECT instrument, expiry, future, forward, (expiry - night) / 365 AS years, strikes, volatilities
FROM live.option_smiles
WHERE night = $night;
