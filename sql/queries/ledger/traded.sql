-- The `wanted` instruments' accepted prices as they were traded: from `since` on, and each series' two before.
WITH prices AS NOT MATERIALIZED (
    SELECT instrument, '' AS code, date, traded, price, low, high FROM live.series
    UNION ALL
    SELECT instrument, contract, date, traded, settle, low, high FROM live.accepted_settlements
), firsts AS (
    SELECT instrument, code, coalesce(list_min(max(date, 2) FILTER (date < since)), any_value(since)) AS first
    FROM prices JOIN wanted USING (instrument)
    WHERE date <= $night
    GROUP BY instrument, code
), recent AS (
    FROM prices JOIN firsts USING (instrument, code) WHERE date >= first AND date <= $night
)
SELECT
    recent.instrument, nullif(code, '') AS maturity, recent.date,
    coalesce(rtrim(rtrim(CAST(traded AS VARCHAR), '0'), '.'), CAST(price AS VARCHAR)) AS price,
    -- A history that was rebased has its lows and highs in other units.
    CASE WHEN abs(traded - price) <= 1e-9 * abs(price) THEN CAST(low AS VARCHAR) END AS low,
    CASE WHEN abs(traded - price) <= 1e-9 * abs(price) THEN CAST(high AS VARCHAR) END AS high,
    kind AS event, factor, dividend
FROM recent
LEFT JOIN live.price_events AS events
    ON (events.instrument, events.date) = (recent.instrument, recent.date) AND (code = '' OR kind <> 'roll')
ORDER BY recent.instrument, code, recent.date;
