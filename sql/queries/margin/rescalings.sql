-- The events that change the units of an instrument's accepted prices, each with the factor on the price before it.
-- A dividend or a roll does not, and neither does an event that a provider's rebasing has taken out of the prices.
WITH events AS (
    FROM live.price_events WHERE kind IN ('split', 'adjustment', 'splice')
),
days AS (
    SELECT instrument, date, lag(date) OVER own AS eve, contract <> lag(contract) OVER own AS rolled
    FROM live.series SEMI JOIN events USING (instrument)
    WINDOW own AS (PARTITION BY instrument ORDER BY date)
)
SELECT instrument, date, factor
FROM events JOIN days USING (instrument, date)
WHERE (rolled IS NOT TRUE OR (instrument, date) IN (SELECT (instrument, date) FROM live.decisions WHERE action IN ('adjust', 'splice')))
    AND NOT EXISTS (FROM live.rebasings AS rebasing WHERE rebasing.instrument = events.instrument AND until >= eve AND until < events.date)
ORDER BY ALL;
