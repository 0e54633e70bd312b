-- What has been decided about prices and breaks up to the night, latest first.
SELECT
    'price' AS kind, instrument AS about, coalesce(contract, instrument) AS name, date,
    action, reason, decided_by, version
FROM price_decisions
WHERE date <= $night
UNION ALL
SELECT 'break', account, coalesce(contract, ''), day, action, reason, decided_by, version
FROM break_decisions
WHERE day <= $night
ORDER BY version DESC, date DESC;
