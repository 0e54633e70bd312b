-- Each asset's part of a portfolio's ES, on the nights that were run. `shares_from` names the copula that split it.
CREATE OR REPLACE VIEW contributions AS
SELECT
    instrument, days.date, model, side, level, horizon, asset, weight, contribution, share, standalone_es,
    shares_from, as_of, part.version
FROM live.contributions AS part
JOIN live.holdings USING (instrument, as_of, asset)
JOIN live.days AS days USING (instrument, as_of);

-- Each copula's figures for a portfolio, on the nights that were run: the Monte Carlo errors, the `gain` from
-- diversification, and Kendall's tau and tail dependence as means over all pairs. `days_lost` were lost in aligning.
CREATE OR REPLACE VIEW copulas AS
SELECT
    instrument, days.date, model, side, level, horizon, var, es, var_error, es_error, standalone_es, gain,
    tau, lower_tail, upper_tail, opposite_tail, aic, params, marginal, draws, reason, days_lost, as_of,
    figures.version
FROM live.diversification AS figures
JOIN live.copulas USING (instrument, as_of, model)
JOIN live.portfolios USING (instrument, as_of)
JOIN live.days AS days USING (instrument, as_of);

-- A portfolio's `loss` under each stress, in percent of its gross exposure, and the `amount` in money.
CREATE OR REPLACE VIEW stress AS
SELECT
    instrument, days.date, scenario, kind, start_date, end_date, loss, amount, worst_asset, reason, as_of,
    stress.version
FROM live.portfolio_stress AS stress
JOIN live.days AS days USING (instrument, as_of);
