-- Each instrument whose latest price is held on `night`: the `day` of its last accepted price, and the `ratio` of the
-- held price to that one.
WITH held AS (
    SELECT DISTINCT instrument FROM live.findings WHERE severity = 'hold' AND date <= $night AND contract = ''
),
accepted AS (
    SELECT instrument, max(date) AS day, arg_max(price, date) AS price
    FROM live.series SEMI JOIN held USING (instrument)
    WHERE date <= $night
    GROUP BY instrument
)
SELECT instrument, day, arg_max(loaded.price, date) / accepted.price AS ratio
FROM accepted
JOIN live.prices AS loaded USING (instrument)
WHERE day < date AND date <= $night AND accepted.price > 0 AND loaded.price > 0
GROUP BY instrument, day, accepted.price;
