-- The prices that ask for a decision, without those that only wait behind one. A maturity is held `alone`
-- unless the instrument's series follows it.
SELECT
    held.instrument, coalesce(held.contract, '') AS contract, held.date, price, kind, reason,
    found.contract IS NOT NULL AS alone
FROM held_prices AS held
JOIN findings AS found
    ON (found.instrument, found.date, found.message) = (held.instrument, held.date, reason)
    AND (found.contract IS NULL OR found.contract = held.contract)
WHERE severity = 'hold' AND held.instrument = coalesce($instrument, held.instrument)
ORDER BY held.instrument, alone, held.date, expiry
LIMIT $most;
