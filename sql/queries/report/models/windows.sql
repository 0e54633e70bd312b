-- The returns of tonight's window: that of `gpd`, so that the tail plots show its fit, or else the
-- published model's. A portfolio has none here.
WITH lengths AS (
    SELECT
        instrument, last_date,
        coalesce(max(n) FILTER (fit.model = 'gpd'), max(n) FILTER (fit.model = subjects.model)) AS n
    FROM live.fits AS fit JOIN subjects USING (instrument)
    WHERE as_of = last_date
    GROUP BY instrument, last_date
),
past AS (
    SELECT instrument, list(change ORDER BY date) AS returns
    FROM prices JOIN lengths USING (instrument)
    WHERE date <= last_date AND change IS NOT NULL
    GROUP BY instrument
)
SELECT instrument, last_date, n, returns[greatest(len(returns) - n + 1, 1):] AS returns
FROM lengths LEFT JOIN past USING (instrument)
WHERE n > 0;
