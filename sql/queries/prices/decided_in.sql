-- The runs that `price undo` goes back to. `rebased` confirmed the rebasing that starts on the day, if no
-- decision on that day has come after it. `decided` made the first decision that has not been undone.
WITH decided AS (
    SELECT version FROM history.decisions
    WHERE instrument = $instrument AND date = $day AND list_contains($contracts, contract) AND decided_by != $rule
        AND version >= (
            SELECT coalesce(max(version), 0) FROM history.price_reversals AS undone
            WHERE undone.instrument = $instrument AND undone.date = $day AND undone.contract = decisions.contract
        )
)
SELECT
    (SELECT min(version) FROM decided) AS decided,
    (
        SELECT max(version) FROM live.rebasings
        WHERE instrument = $instrument AND since = $day AND version >= (SELECT coalesce(max(version), 0) FROM decided)
    ) AS rebased;
