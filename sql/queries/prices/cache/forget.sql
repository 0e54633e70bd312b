DELETE FROM cache.prices WHERE instrument IN (SELECT instrument FROM states);
