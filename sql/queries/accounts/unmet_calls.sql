-- The calls that a night left outstanding, provisional ones included, oldest and then largest first.
-- With no `$night`, it is the latest that has accounts.
SELECT id, account, issued, due, amount, outstanding, currency, status, age
FROM live.calls
WHERE night = coalesce($night, (SELECT max(night) FROM live.accounts)) AND outstanding > 0
ORDER BY status = 'provisional', issued, outstanding DESC, id;
