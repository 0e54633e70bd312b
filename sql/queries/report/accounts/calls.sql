-- The calls that the night left outstanding, provisional ones included, oldest and then largest first.
SELECT id, account, currency, issued, due, amount, outstanding, status, age
FROM live.calls
WHERE night IN (SELECT night FROM subjects) AND outstanding > 0
ORDER BY status = 'provisional', issued, outstanding DESC, id;
