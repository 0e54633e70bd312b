-- Exchange rates stood still in a run of format 1, which had no setting to say so.
UPDATE history.runs
SET settings = json_merge_patch(settings, '{"accounts": {"currency_risk": false}}')
WHERE json_exists(settings, '$.accounts') AND NOT json_exists(settings, '$.accounts.currency_risk');

-- This setting is gone. A run's `models` and each day's `choices` still say what `auto` did.
UPDATE history.runs
SET settings = json_merge_patch(settings, '{"risk": {"auto_version": null}}')
WHERE json_exists(settings, '$.risk.auto_version');
