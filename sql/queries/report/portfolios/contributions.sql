-- Every holding, with its part of the published ES where there is one.
SELECT instrument, asset, weight, value, days_lost, side, contribution, share, shares_from
FROM live.holdings
JOIN subjects USING (instrument)
LEFT JOIN live.contributions USING (instrument, as_of, asset, model, level, horizon)
WHERE as_of = last_date
ORDER BY instrument, side, contribution DESC, asset;
