-- What the portfolios held on one night.
SELECT * EXCLUDE (version, exposure, value, estimated_until)
FROM live.portfolio_positions
WHERE night = $night
ORDER BY instrument, asset;
