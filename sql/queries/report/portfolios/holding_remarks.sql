-- The holdings that are left out, and those whose history is partly estimated. A portfolio that is part of another
-- leaves them to that one, so that each is named once.
SELECT instrument, asset, problem, estimated_until
FROM live.portfolio_positions JOIN subjects USING (instrument, night)
WHERE parent = '' AND (problem <> '' OR estimated_until IS NOT NULL)
ORDER BY instrument, asset;
