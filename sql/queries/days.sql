SELECT instrument, as_of, input_hash, warm_up
FROM live.days
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])))
ORDER BY instrument, as_of;
