-- `rank` is by pinball score, with the rejected last. The other ranks leave them out, as the papers do.
-- The ranks among some rows of `live.backtests`. A join would not narrow them until all were ranked.
CREATE OR REPLACE MACRO live.ranked(chosen) AS TABLE
SELECT
    * EXCLUDE (version),
    round(n * (1 - level), 9) AS expected,
    CASE WHEN NOT rejected AND fz0 IS NOT NULL THEN rank() OVER (contest ORDER BY rejected, fz0) END AS fz0_rank,
    CASE WHEN NOT rejected AND lopez IS NOT NULL THEN rank() OVER (contest ORDER BY rejected, lopez) END AS lopez_rank,
    CASE WHEN NOT rejected AND blanco_ihle IS NOT NULL THEN rank() OVER (contest ORDER BY rejected, blanco_ihle) END AS blanco_ihle_rank,
    CASE WHEN NOT rejected AND es_mae IS NOT NULL THEN rank() OVER (contest ORDER BY rejected, es_mae) END AS es_mae_rank,
    CASE WHEN NOT rejected AND es_rmse IS NOT NULL THEN rank() OVER (contest ORDER BY rejected, es_rmse) END AS es_rmse_rank,
    version
FROM query_table(chosen)
WINDOW contest AS (PARTITION BY instrument, as_of, run_kind, side, level, horizon);

CREATE OR REPLACE VIEW live.ranked_backtests AS
FROM live.ranked('live.backtests');

-- Each night's tests, scores and ranks of each model. A test has its statistic, and its p-value under `_p`. `rank` is
-- by pinball score, with the rejected last; the other ranks leave those out.
CREATE OR REPLACE VIEW backtests AS
SELECT instrument, days.date, backtest.* EXCLUDE (instrument, run_kind, pinball_mcs_p, fz0_mcs_p, more_tests)
FROM live.ranked_backtests AS backtest
LEFT JOIN live.days AS days USING (instrument, as_of)
WHERE run_kind = 'night';

-- The same over all history, with the model confidence set's p-values and the interval of the forecast made on
-- `as_of`.
CREATE OR REPLACE VIEW validations AS
SELECT backtest.* EXCLUDE (run_kind, more_tests), var_low, var_high, es_low, es_high, replicates
FROM live.ranked_backtests AS backtest
LEFT JOIN live.intervals USING (instrument, as_of, run_kind, model, side, level, horizon)
WHERE run_kind = 'validation';

-- The tests of `backtests` and `validations`, one in each row. `note` says why a test is undefined.
CREATE OR REPLACE VIEW backtest_tests AS
SELECT
    instrument, as_of, run_kind, model, side, level, horizon, test, statistic, p_value,
    coalesce(json_extract_string(undefined, '$.' || test), '') AS note
FROM live.backtests
UNPIVOT INCLUDE NULLS (
    (statistic, p_value) FOR test IN (
        (kupiec, kupiec_p) AS kupiec,
        (independence, independence_p) AS independence,
        (conditional_coverage, conditional_coverage_p) AS conditional_coverage,
        (binomial, binomial_p) AS binomial,
        (first_failure, first_failure_p) AS first_failure,
        (time_between_failures, time_between_failures_p) AS time_between_failures,
        (duration, duration_p) AS duration,
        (dynamic_quantile, dynamic_quantile_p) AS dynamic_quantile,
        (acerbi_szekely_z1, acerbi_szekely_z1_p) AS acerbi_szekely_z1,
        (acerbi_szekely_z2, acerbi_szekely_z2_p) AS acerbi_szekely_z2,
        (mcneil_frey, mcneil_frey_p) AS mcneil_frey,
        (du_escanciano, du_escanciano_p) AS du_escanciano,
        (du_escanciano_conditional, du_escanciano_conditional_p) AS du_escanciano_conditional,
        (berkowitz, berkowitz_p) AS berkowitz
    )
)
UNION ALL
SELECT
    instrument, as_of, run_kind, model, side, level, horizon, test,
    json_extract(more_tests, '$.' || test || '[0]')::DOUBLE, json_extract(more_tests, '$.' || test || '[1]')::DOUBLE,
    coalesce(json_extract_string(undefined, '$.' || test), '')
FROM (SELECT *, unnest(json_keys(more_tests)) AS test FROM live.backtests WHERE more_tests IS NOT NULL);

-- Moments, Jarque-Bera, the augmented Dickey-Fuller test, and Ljung-Box and ARCH-LM at 10 lags. `series` is
-- `returns`, or the model whose standardised residuals were tested. They are made once a week for each
-- instrument, and after a correction; the latest `as_of` is the current one.
CREATE OR REPLACE VIEW diagnostics AS SELECT * FROM live.diagnostics;

-- Each night's estimates and their standard errors. Persistence is among them.
CREATE OR REPLACE VIEW parameters AS SELECT * FROM live.parameters;

-- The independent check of each GARCH fit by the package `arch`: both log-likelihoods and volatilities, and the
-- verdict. It is made on the nights of `diagnostics`, and every night while it disagrees.
CREATE OR REPLACE VIEW cross_checks AS SELECT * FROM live.cross_checks;

-- The `model` that gave `auto` its figures on each day and side. `rule` is the same, or `highest` while the higher
-- VaR is taken; `reason` is filled on the day of a decision.
CREATE OR REPLACE VIEW choices AS
SELECT
    instrument, date, side,
    choice ->> 'model' AS model, choice ->> 'rule' AS rule, choice ->> 'reason' AS reason,
    as_of
FROM (
    SELECT instrument, date, as_of, side, json_extract(state, '$.' || side) AS choice
    FROM fits, (VALUES ('long'), ('short'), ('both')) AS sides (side)
    WHERE model = 'auto'
)
WHERE choice IS NOT NULL;

-- Each change of the rule that `auto` follows.
CREATE OR REPLACE VIEW switches AS
SELECT
    instrument, date, side,
    lag(rule) OVER (PARTITION BY instrument, side ORDER BY as_of) AS from_rule, rule AS to_rule,
    reason, as_of
FROM choices
QUALIFY from_rule <> to_rule;

-- Each member's weight in `ensemble`, by day and side.
CREATE OR REPLACE VIEW ensemble_weights AS
SELECT
    instrument, date, split_part(name, '.', 1) AS side, split_part(name, '.', 2) AS member,
    CAST(json_extract(params, '$."' || name || '"') AS DOUBLE) AS weight,
    as_of
FROM (SELECT instrument, date, as_of, params, unnest(json_keys(params)) AS name FROM fits WHERE model = 'ensemble');
