-- The latest days, up to a given one, on which any of the instruments has a price.
SELECT DISTINCT date
FROM live.prices
WHERE date <= $until AND list_contains($instruments, instrument)
ORDER BY date DESC
LIMIT $count;
