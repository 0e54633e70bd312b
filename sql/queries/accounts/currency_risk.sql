-- Whether exchange rates moved in the latest run with accounts. Release 1 had no such setting.
SELECT coalesce(json_extract_string(settings, '$.accounts.currency_risk')::BOOLEAN, false)
FROM history.runs
WHERE json_exists(settings, '$.accounts')
ORDER BY run DESC
LIMIT 1;
