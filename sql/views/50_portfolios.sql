-- Each portfolio's published VaR and ES in money, with 90% confidence intervals. `value` is net and `gross` counts shorts as
-- positive. `diversification` is the sum of the holdings' separate ES less the portfolio's, and `stressed_es` the ES in the worst year of
-- history. `change` is that of the VaR since the night before. `left_out` counts what the figures could not include.
CREATE OR REPLACE VIEW portfolio_risk AS
SELECT
    night, instrument AS portfolio, nullif(unit, '') AS currency, level, horizon, value, var, es,
    gross * (1 - exp(-var_low / 100)) AS var_low, gross * (1 - exp(-var_high / 100)) AS var_high,
    gross * (1 - exp(-es_low / 100)) AS es_low, gross * (1 - exp(-es_high / 100)) AS es_high,
    gross, standalone_es - es AS diversification, stressed_es, stressed_from, stressed_to,
    var_limit, var / var_limit AS limit_use,
    change_from_market + change_from_trades AS change, change_from_trades, change_from_market,
    left_out, note, nullif(parent, '') AS parent, model, as_of, risk.version
FROM live.portfolio_risk AS risk
LEFT JOIN (FROM live.intervals WHERE side = 'long' AND run_kind = 'night') USING (instrument, as_of, model, level, horizon);

-- Each holding of each portfolio, with its value, its `contribution` to the ES and its ES alone, in money. One with a
-- `problem` is left out of the figures, and has a single row with no level.
CREATE OR REPLACE VIEW portfolio_holdings AS
WITH parts AS (
    SELECT
        night, instrument, asset, level, horizon, share, share * es AS contribution,
        part.standalone_es * es / sum(contribution) OVER (PARTITION BY night, instrument, level, horizon) AS standalone_es
    FROM live.portfolio_risk
    JOIN live.contributions AS part USING (instrument, as_of, model, level, horizon)
    WHERE side = 'long'
)
SELECT
    night, instrument AS portfolio, asset AS holding, nullif(unit, '') AS currency, nullif(quantity, 0) AS quantity,
    value, level, horizon, contribution, share, standalone_es, estimated_until, nullif(problem, '') AS problem
FROM live.portfolio_positions
LEFT JOIN parts USING (night, instrument, asset);

-- Each day's VaR against the `profit` that followed, in money. On the `basis` `published`, they are a night's own
-- figure and the holdings that it was published for. On `replayed` days no night was run, and the holdings are those of
-- the last night before, or of the first.
CREATE OR REPLACE VIEW portfolio_profits AS
WITH published AS (
    FROM live.portfolio_risk QUALIFY night = max(night) OVER (PARTITION BY instrument, as_of)
),
leading_model AS (
    SELECT instrument, arg_max(model, night) AS model FROM live.portfolio_risk GROUP BY instrument
),
figures AS (
    SELECT
        instrument, date, level, horizon, as_of, published.night,
        coalesce(published.var, own.gross * (1 - exp(-forecast.var / 100))) AS var,
        own.gross * (exp(-loss / 100) - 1) AS profit
    FROM live.portfolio_days AS own
    JOIN leading_model USING (instrument)
    JOIN (FROM live.days WHERE NOT warm_up) USING (instrument, as_of)
    JOIN live.forecasts AS forecast USING (instrument, as_of, model)
    LEFT JOIN live.outcomes USING (instrument, as_of, model, side, level, horizon)
    LEFT JOIN published USING (instrument, as_of, level, horizon)
    WHERE side = 'long'
)
SELECT
    instrument AS portfolio, date, CASE WHEN night IS NULL THEN 'replayed' ELSE 'published' END AS basis,
    level, horizon, var, profit, -profit > var AS breach, night, as_of
FROM figures;

-- Each night's traffic light for each portfolio, apart for the `replayed` and the `published` days of the backtest.
CREATE OR REPLACE VIEW portfolio_backtests AS
SELECT night, instrument AS portfolio, basis, level, horizon, days, breaches, zone FROM live.portfolio_backtests;

-- Each asset's part of a portfolio's ES, on the nights that were run. `shares_from` names the copula that split it, or
-- is `history`. Figures are in percent of the gross exposure.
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
