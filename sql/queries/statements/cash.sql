-- A transfer's reference is not read: both sides share it, and it may name the other.
SELECT account, day, asset, kind, if(kind = 'transfer', '', reference) AS reference, amount
FROM live.cash_entries
SEMI JOIN wanted USING (account)
WHERE night = $night AND amount <> 0
ORDER BY account, day, kind <> 'opening', asset, kind, cash_entries.reference;
