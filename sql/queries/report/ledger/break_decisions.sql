-- The decisions on breaks since the first run of the night before, which this night is the first to show.
WITH earlier AS (
    SELECT arg_min(version, (-epoch(night), version)) AS version
    FROM history.states
    WHERE night < (SELECT max(night) FROM subjects)
)
SELECT account, contract, day, message, action, price, reason, decided_by, decided_at, break_id
FROM break_decisions
WHERE version > (SELECT coalesce(version, 0) FROM earlier)
ORDER BY version DESC, account, contract, break_id;
