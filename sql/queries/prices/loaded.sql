SELECT instrument, date, price, source, doubt, open, high, low, volume, open_interest, reference, adjusted, follows, contract
FROM live.prices
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date;
