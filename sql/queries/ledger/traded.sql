-- The accepted prices as they were traded, from `$since` on, and in any case the last two of each series.
WITH prices AS (
    SELECT instrument, NULL AS maturity, date, traded, price, low, high FROM live.series
    UNION ALL
    SELECT instrument, contract, date, traded, settle, low, high FROM live.accepted_settlements
), recent AS (
    FROM prices
    WHERE date <= $night AND list_contains($instruments, instrument)
    QUALIFY date >= $since OR row_number() OVER (PARTITION BY instrument, maturity ORDER BY date DESC) <= 2
)
SELECT
    recent.instrument, maturity, recent.date,
    coalesce(rtrim(rtrim(CAST(traded AS VARCHAR), '0'), '.'), CAST(price AS VARCHAR)) AS price,
    -- A history that was rebased has its lows and highs in other units.
    CASE WHEN abs(traded - price) <= 1e-9 * abs(price) THEN CAST(low AS VARCHAR) END AS low,
    CASE WHEN abs(traded - price) <= 1e-9 * abs(price) THEN CAST(high AS VARCHAR) END AS high,
    kind AS event, factor, dividend
FROM recent
LEFT JOIN live.price_events AS events
    ON (events.instrument, events.date) = (recent.instrument, recent.date) AND (maturity IS NULL OR kind <> 'roll')
ORDER BY ALL;
