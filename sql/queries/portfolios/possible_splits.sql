-- Each instrument whose latest price is held on `night`, with the `ratio` of that price to the last accepted one. The
-- lists say what each portfolio held of it on its last night up to the day of the accepted price.
WITH held AS (
    SELECT DISTINCT instrument FROM live.findings WHERE severity = 'hold' AND date <= $night AND contract = ''
),
accepted AS (
    SELECT instrument, max(date) AS day, arg_max(price, date) AS price
    FROM live.series SEMI JOIN held USING (instrument)
    WHERE date <= $night
    GROUP BY instrument
),
ratios AS (
    SELECT instrument AS source, day, arg_max(loaded.price, date) / accepted.price AS ratio
    FROM accepted
    JOIN live.prices AS loaded USING (instrument)
    WHERE day < date AND date <= $night AND accepted.price > 0 AND loaded.price > 0
    GROUP BY instrument, day, accepted.price
),
valued AS NOT MATERIALIZED (FROM live.portfolio_positions WHERE exposure IS NOT NULL),
last_nights AS (
    SELECT source, ratio, instrument, max(night) AS night
    FROM ratios
    JOIN (SELECT DISTINCT instrument, night FROM valued) ON night <= day
    GROUP BY ALL
),
counts AS (
    SELECT source, ratio, instrument AS portfolio, sum(quantity) AS quantity
    FROM last_nights
    JOIN valued USING (source, instrument, night)
    GROUP BY ALL
)
SELECT source AS instrument, ratio, list(portfolio) AS portfolios, list(quantity) AS quantities
FROM counts
GROUP BY ALL;
