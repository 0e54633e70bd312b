-- The liquidations whose outcome may have changed: those that lack one, the latest night's, and those whose
-- period may hold a day that has been corrected since that night. A period is taken to last at most four months.
WITH latest AS (SELECT max(night) AS last FROM live.liquidations WHERE night < $night),
dated AS (
    SELECT *, least(since, $all, if(currency = $currency, NULL, $rates)) AS changed
    FROM live.liquidations LEFT JOIN news USING (instrument), latest
    WHERE night < $night
)
SELECT night, contract, instrument, maturity, size, currency, horizon, at_risk, gains
FROM dated
WHERE gains IS NULL OR night = last OR (changed <= last AND night + 120 + 2 * CAST(horizon AS INTEGER) >= changed)
ORDER BY night, contract;
