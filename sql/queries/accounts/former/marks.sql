-- What one of each future was charged on a night, by side. Format 2 kept only the amount with its rise before expiry.
WITH sides AS (
    SELECT *, 'long' AS side, coalesce(charged_long, initial_long) AS charged, offsettable_long AS offsettable
    FROM live.marks WHERE night = $night
    UNION ALL
    SELECT *, 'short', coalesce(charged_short, initial_short), offsettable_short FROM live.marks WHERE night = $night
), overridden AS (
    SELECT contract || ' ' || maturity AS contract, side, true AS overridden
    FROM live.maturity_margins
    WHERE night = $night AND status = 'override'
)
SELECT
    contract, side, price, exchange_rate, charged AS initial, coalesce(offsettable, charged) AS offsettable, risk,
    coalesce(overridden, false) AS overridden
FROM sides LEFT JOIN overridden USING (contract, side)
WHERE charged IS NOT NULL AND exchange_rate > 0;
