-- The figures that were published for these portfolios on the last `days` nights before this one.
SELECT instrument, night, as_of, level, horizon, unit, var
FROM live.portfolio_risk
WHERE night < $night AND list_contains($names, instrument)
QUALIFY dense_rank() OVER (PARTITION BY instrument ORDER BY night DESC) <= $days
ORDER BY instrument, night;
