SELECT instrument, date, price, source, doubt, open, high, low, volume, open_interest, reference, adjusted, follows, contract
FROM live.prices
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])))
ORDER BY instrument, date;
