-- The dates on which each instrument has a price, held or not.
SELECT instrument, date FROM live.prices
WHERE NOT future AND date BETWEEN $since AND $day
ORDER BY instrument, date;
