-- The last rows of those `wanted` accounts that the last closed night had.
SELECT date, account, item, amount, price, file, line, fault
FROM live.account_rows
SEMI JOIN wanted USING (account)
SEMI JOIN (SELECT account FROM live.accounts WHERE night = $closed) USING (account)
WHERE kind = 'collateral' AND date <= $night AND fault = ''
QUALIFY date = max(date) OVER (PARTITION BY account);
