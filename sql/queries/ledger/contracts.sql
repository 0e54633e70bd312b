-- The last settlement of each contract that the ledger has had, except old options on `products` that remain.
WITH used AS NOT MATERIALIZED (FROM live.ledger_prices WHERE night < $night AND day > $inherited),
latest AS (
    SELECT contract, max(day) AS day
    FROM used
    WHERE settled_daily IS NULL OR day >= $recent OR product NOT IN (FROM products)
    GROUP BY contract
)
SELECT day, contract, product, instrument, maturity, size, currency, scale, price, base, factor, rate, settled_daily
FROM used SEMI JOIN latest USING (contract, day)
ORDER BY night;
