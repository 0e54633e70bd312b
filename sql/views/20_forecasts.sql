-- The night's own interval stays the published one when the validation has made another.
CREATE OR REPLACE VIEW live.chosen_intervals AS
SELECT * FROM live.intervals
QUALIFY run_kind = min(run_kind) OVER (PARTITION BY instrument, as_of, model, side, level, horizon);

-- Each model's VaR and ES for each day, side, level and horizon, with the 90% confidence interval where one was made. `loss` and
-- `pit`, the forecast's probability of that loss or less, are filled once the loss is known.
CREATE OR REPLACE VIEW forecasts AS
SELECT
    instrument, days.date, model, side, level, horizon, var, es, status, forecast.reason, spectral,
    var_low, var_high, es_low, es_high, replicates, loss, pit, as_of, forecast.version
FROM live.forecasts AS forecast
JOIN live.days AS days USING (instrument, as_of)
LEFT JOIN live.outcomes USING (instrument, as_of, model, side, level, horizon)
LEFT JOIN live.chosen_intervals USING (instrument, as_of, model, side, level, horizon)
WHERE NOT days.warm_up;

-- Each model's fit for each day. `params` and the next day's `state` are JSON.
CREATE OR REPLACE VIEW fits AS
SELECT instrument, days.date, model, n, status, reason, loglik, params, state, as_of, fit.version
FROM live.fits AS fit
JOIN live.days AS days USING (instrument, as_of)
WHERE NOT days.warm_up;

-- The state of each instrument and portfolio on each night: `ok`, `closed`, `stale`, `held`, `failed` or `incomplete`.
CREATE OR REPLACE VIEW states AS
SELECT night, instrument, kind, state, reason, model, last_date FROM live.states;
