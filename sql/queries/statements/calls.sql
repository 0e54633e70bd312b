SELECT account, id, issued, due, outstanding, status
FROM live.calls
SEMI JOIN wanted USING (account)
WHERE night = $night AND outstanding > 0
ORDER BY account, status = 'provisional', issued, id;
