SELECT account, sum(outstanding) AS owed FROM live.calls WHERE night = $night AND status IN ('open', 'overdue') GROUP BY account;
