-- The days on which any of the `wanted` instruments has a price, from a little before the ledger's first.
WITH prices AS (
    SELECT instrument, date FROM live.series UNION ALL SELECT instrument, date FROM live.accepted_settlements
)
SELECT DISTINCT date
FROM prices SEMI JOIN wanted USING (instrument)
WHERE date <= $night AND date >= least((SELECT min(day) FROM live.ledger_days), $night) - 120;
