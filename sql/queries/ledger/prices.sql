-- The prices that earlier nights settled the `wanted` contracts at. A row comes after the one that it replaces.
SELECT day, contract, product, instrument, maturity, size, currency, scale, price, base, factor, rate, settled_daily
FROM live.ledger_prices JOIN wanted USING (contract)
WHERE night < $night AND day > $inherited AND day >= since
ORDER BY night;
