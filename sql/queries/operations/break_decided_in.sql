-- The run that recorded the decision which now stands on a break.
SELECT version FROM live.break_decisions WHERE break_id = $break_id;
