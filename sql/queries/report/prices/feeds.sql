-- How much accepted history each instrument has.
SELECT instrument, count(*) AS prices, min(date) AS first_date, max(date) AS last_date,
    count(*) FILTER (prices.change = 0) AS unchanged
FROM prices JOIN subjects USING (instrument)
WHERE date <= night
GROUP BY instrument
ORDER BY instrument;
