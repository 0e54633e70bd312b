-- What each of the `earlier` accounts had been asked to pay on each night, and had not.
SELECT night, account, sum(outstanding) AS owed
FROM live.calls SEMI JOIN earlier USING (account)
WHERE status IN ('open', 'overdue')
GROUP BY ALL;
