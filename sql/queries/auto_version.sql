-- The version of `auto` under which the latest run was made. Release 1 had no such setting.
SELECT coalesce(json_extract_string(settings, '$.risk.auto_version')::INTEGER, 1)
FROM history.runs
WHERE json_exists(settings, '$.risk')
ORDER BY run DESC
LIMIT 1;
