-- The prices around a held one, accepted before its day and as loaded from then on. A plain series has no `contract`.
WITH prices AS (
    SELECT date, loaded.price AS loaded, series.price AS accepted, source
    FROM live.prices AS loaded LEFT JOIN live.series AS series USING (instrument, date)
    WHERE instrument = $instrument AND $contract = ''
    UNION ALL
    SELECT date, loaded.settle, passed.settle, source
    FROM live.settlements AS loaded LEFT JOIN live.accepted_settlements AS passed USING (instrument, date, contract)
    WHERE instrument = $instrument AND contract = $contract
)
(SELECT date, accepted AS price, source FROM prices WHERE date < $day AND accepted IS NOT NULL ORDER BY date DESC LIMIT 60)
UNION ALL
(SELECT date, loaded, source FROM prices WHERE date >= $day ORDER BY date LIMIT 11)
ORDER BY date;
