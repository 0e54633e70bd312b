-- The earlier settlements that the `news` may have changed, and those that still lack a price or a rate.
WITH used AS NOT MATERIALIZED (FROM live.ledger_prices WHERE night < $night AND day > $inherited),
lacking AS (SELECT day, contract FROM used WHERE price IS NULL OR rate IS NULL)
SELECT day, contract FROM used JOIN news USING (instrument) WHERE day >= since
UNION
SELECT day, contract FROM used WHERE day >= $all OR (day >= $rates AND currency <> $currency)
UNION
SELECT day, contract FROM used SEMI JOIN lacking USING (day, contract)
GROUP BY ALL
HAVING arg_max(price IS NULL OR rate IS NULL, night);
