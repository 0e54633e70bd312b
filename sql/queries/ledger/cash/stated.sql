-- The last balance that a file gave for each account and asset, before the day from which it is settled again.
SELECT date AS day, stated.* EXCLUDE (kind, date, number, version)
FROM live.account_rows AS stated LEFT JOIN earlier USING (account)
WHERE kind = 'collateral' AND fault = '' AND date >= $opened AND date < coalesce(since, $usual)
QUALIFY row_number() OVER (PARTITION BY account, item ORDER BY date DESC, file, number) = 1
ORDER BY account, item;
