-- A break had lasted from its day to the night that was the latest when it was decided.
SELECT
    break_id, action, price, day AS since,
    (SELECT max(night) FROM history.ledger_days AS days WHERE days.version < decision.version) AS until
FROM history.break_decisions AS decision
WHERE superseded IS NULL AND action <> 'undo';
