-- The latest decisions that people have made, on prices and on reconciliation breaks.
SELECT
    instrument AS subject, contract, date, price, action, coalesce(factor, corrected) AS value,
    reason, decided_by, decided_at, version, NULL AS break_id
FROM price_decisions
WHERE version IN (SELECT run FROM runs WHERE kind = 'decision')
UNION ALL
SELECT account, contract, day, NULL, action, price, reason, decided_by, decided_at, version, break_id
FROM break_decisions
ORDER BY version DESC
LIMIT $count;
