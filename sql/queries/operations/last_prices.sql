-- Each instrument's latest price: loaded, held or not, and accepted by a night.
SELECT instrument, loaded, accepted
FROM (SELECT instrument, max(date) AS loaded FROM live.prices WHERE NOT future GROUP BY instrument)
LEFT JOIN (SELECT instrument, max(date) AS accepted FROM live.series WHERE date <= $night GROUP BY instrument)
    USING (instrument);
