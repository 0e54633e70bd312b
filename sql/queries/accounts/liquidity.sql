-- The volume and the open interest of the last `$days` settlements, by maturity or for a plain series.
SELECT * FROM (
    SELECT instrument, contract AS maturity, date, volume, open_interest FROM settlements
    UNION ALL
    SELECT instrument, '', date, volume, open_interest FROM prices WHERE contract IS NULL
)
WHERE date <= $night
QUALIFY row_number() OVER (PARTITION BY instrument, maturity ORDER BY date DESC) <= $days
ORDER BY instrument, maturity, date;
