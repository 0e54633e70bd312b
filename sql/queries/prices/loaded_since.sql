-- Each instrument's loaded prices from its own day in `starts` on. `first` is the earliest of those days.
SELECT instrument, date, price, source, doubt, open, high, low, volume, open_interest, reference, adjusted, follows, contract
FROM live.prices
JOIN starts USING (instrument)
WHERE date >= $first AND date >= since
ORDER BY instrument, date;
