-- For each of these instruments that has no price on `day`, held or not, the dates on which it has one.
WITH lacking AS (
    SELECT unnest(CAST($instruments AS VARCHAR[])) AS instrument
    EXCEPT SELECT instrument FROM live.prices WHERE date = $day AND NOT future
)
SELECT instrument, coalesce(dates, []) AS dates
FROM lacking
LEFT JOIN (
    SELECT instrument, list_sort(list(date)) AS dates
    FROM live.prices SEMI JOIN lacking USING (instrument)
    WHERE NOT future AND date BETWEEN $since AND $day
    GROUP BY instrument
) USING (instrument);
