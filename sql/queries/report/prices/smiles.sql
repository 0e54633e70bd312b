SELECT instrument, expiry, model, future, strikes, volatilities, note
FROM live.option_smiles
WHERE night IN (SELECT night FROM subjects)
ORDER BY instrument, expiry;
