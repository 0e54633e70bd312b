SELECT account, list(DISTINCT file) AS files FROM live.account_rows WHERE kind = 'trades' AND account IS NOT NULL GROUP BY account;
