INSERT INTO cache.prices SELECT instrument, state FROM states WHERE state IS NOT NULL;
