-- Each holding's part of the ES in money, the largest first.
SELECT instrument, holding, source, quantity, own.value, contribution, share, standalone_es, estimated_until
FROM portfolio_holdings AS own
JOIN subjects ON (instrument, subjects.night, subjects.level, subjects.horizon) = (portfolio, own.night, own.level, own.horizon)
JOIN (SELECT night, instrument AS portfolio, asset AS holding, source FROM live.portfolio_positions) AS held
    USING (portfolio, holding)
WHERE held.night = own.night
ORDER BY instrument, contribution DESC, holding;
