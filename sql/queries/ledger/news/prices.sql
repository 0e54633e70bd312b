-- For each instrument, the first day whose price has come, changed or gone since `$version`.
-- A decision on a break may bear on any instrument, and so names none.
WITH rows AS (
    SELECT instrument, date, version, superseded FROM history.series
    UNION ALL SELECT instrument, date, version, superseded FROM history.accepted_settlements
    UNION ALL SELECT instrument, date, version, superseded FROM history.option_settlements
    UNION ALL SELECT instrument, date, version, superseded FROM history.price_events
    UNION ALL SELECT instrument, date, version, superseded FROM history.held_prices
    UNION ALL SELECT NULL, day, version, superseded FROM history.break_decisions
)
SELECT instrument, min(date) FROM rows WHERE version > $version OR superseded > $version GROUP BY instrument;
