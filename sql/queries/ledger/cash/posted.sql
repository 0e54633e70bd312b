-- What earlier nights posted. Days more than `$recent` before an account is settled again come as sums.
WITH entries AS (
    SELECT *, day + CAST($recent AS INTEGER) < coalesce(since, $usual) AS is_old
    FROM live.cash_entries LEFT JOIN earlier USING (account)
    WHERE night < $night
), summed AS (
    SELECT * REPLACE (if(is_old, DATE '0001-01-01', day) AS day, if(is_old, '', reference) AS reference) FROM entries
)
SELECT day, account, asset, kind, reference, sum(amount) AS amount FROM summed GROUP BY ALL ORDER BY ALL;
