-- The latest decisions that people have made on prices.
SELECT instrument, contract, date, action, price, coalesce(factor, corrected) AS value, reason, decided_by, decided_at
FROM price_decisions
WHERE version IN (SELECT run FROM runs WHERE kind = 'decision')
ORDER BY version DESC
LIMIT $count;
