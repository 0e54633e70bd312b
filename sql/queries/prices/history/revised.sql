-- Values that a later load has replaced, oldest revision first.
SELECT instrument, date, earlier.price, earlier.source, current.price AS new_price, current.source AS new_source
FROM history.prices AS earlier
JOIN live.prices AS current USING (instrument, date)
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[]))) AND earlier.superseded IS NOT NULL AND earlier.price != current.price
ORDER BY instrument, earlier.superseded, date;
