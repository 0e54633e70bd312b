SELECT account, sum(amount) AS amount, min(day) AS first_day, max(day) AS last_day,
    string_agg(DISTINCT cause, ', ' ORDER BY cause) AS causes
FROM live.ledger_entries
WHERE night IN (SELECT night FROM subjects) AND cause NOT IN ('move', 'rounding') AND amount <> 0
GROUP BY account
ORDER BY abs(sum(amount)) DESC, account;
