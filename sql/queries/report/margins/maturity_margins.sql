-- The maturities that do not simply pay their contract's margin.
SELECT
    contract, maturity, expiry, currency,
    max(initial) FILTER (side = 'long') AS long, max(initial) FILTER (side = 'short') AS short,
    arg_max(reason, (reason <> '', side = 'long')) AS reason
FROM maturity_margins
WHERE night IN (SELECT night FROM subjects)
GROUP BY ALL
HAVING bool_or(uplift > 1 OR expiry_rise > 0 OR status = 'override')
ORDER BY contract, expiry;
