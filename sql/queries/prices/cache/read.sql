SELECT instrument, state FROM cache.prices WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])));
