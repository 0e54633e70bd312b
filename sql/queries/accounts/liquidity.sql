-- The mean volume of the last `$days` settlements and the latest open interest among them, by maturity or for
-- a plain series. A file that has nothing but zeros does not report them.
WITH recent AS (
    SELECT * FROM (
        SELECT instrument, contract, date, volume, open_interest FROM settlements
        UNION ALL
        SELECT instrument, NULL, date, volume, open_interest FROM prices WHERE contract IS NULL
    )
    WHERE date <= $night
    QUALIFY row_number() OVER (PARTITION BY instrument, contract ORDER BY date DESC) <= $days
), figures AS (
    SELECT instrument, contract, avg(volume) AS volume, arg_max(open_interest, date) AS open_interest
    FROM recent
    GROUP BY ALL
)
SELECT
    instrument, contract AS maturity,
    CASE WHEN max(volume) OVER instruments > 0 THEN volume END AS volume,
    CASE WHEN max(open_interest) OVER instruments > 0 THEN open_interest END AS open_interest
FROM figures
WINDOW instruments AS (PARTITION BY instrument);
