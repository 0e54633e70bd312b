-- The prices that earlier nights settled at. A later night's row comes after the one that it replaces.
SELECT day, contract, instrument, maturity, price, base, factor, size, currency, rate
FROM live.ledger_prices
WHERE night < $night AND day > $inherited
ORDER BY night;
