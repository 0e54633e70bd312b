-- The parts of the change in each contract's margin from the one in force after one night to that of another.
SELECT
    was.contract, was.side, was.after_override AS was, coalesce(sum(own.change_price), 0) AS price,
    coalesce(sum(own.change_model), 0) AS model, coalesce(sum(own.change_policy), 0) AS policy
FROM live.margins_in_force($before) AS was
JOIN live.margins AS own USING (contract, side)
WHERE own.as_of > was.as_of AND own.as_of <= $night
GROUP BY ALL;
