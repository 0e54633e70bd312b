-- What earlier nights posted. The days before `$since` come as sums.
WITH entries AS (
    SELECT * REPLACE (if(day < $since, DATE '0001-01-01', day) AS day, if(day < $since, '', reference) AS reference)
    FROM live.cash_entries
    WHERE night < $night
)
SELECT day, account, asset, kind, reference, sum(amount) AS amount FROM entries GROUP BY ALL ORDER BY ALL;
