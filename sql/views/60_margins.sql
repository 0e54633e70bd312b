-- The margins in force after a night: each instrument's latest that was set on or before it.
CREATE OR REPLACE MACRO live.margins_in_force(night) AS TABLE
SELECT *
FROM live.margins
SEMI JOIN (
    SELECT instrument, max(as_of) AS as_of FROM live.margins WHERE as_of <= night GROUP BY instrument
) AS latest USING (instrument, as_of)
ANTI JOIN (SELECT instrument, own.night AS ran FROM live.states AS own WHERE NOT margined) AS without_margin
    ON without_margin.instrument = margins.instrument AND ran = night;

-- Each contract's margin for each day and side: `initial` and `maintenance` in exact money, and as rates in percent
-- of the price. `figure` is the model's. The four parts of `change` add up to it, all in `unit`. `main` marks an
-- instrument's first contract.
CREATE OR REPLACE VIEW contract_margins AS
SELECT
    instrument, date, side, rate, maintenance_rate, contract, currency, CAST(size AS DOUBLE) AS size, price,
    CASE WHEN contract IS NOT NULL THEN CAST(after_override AS DECIMAL(32, 4)) END AS initial,
    CASE WHEN contract IS NOT NULL THEN CAST(maintenance AS DECIMAL(32, 4)) END AS maintenance,
    unit, CAST(COLUMNS('^change') AS DOUBLE), previous_rate, price_limit,
    policy, source, model, measure, level, horizon, basis, figure, status, reason, main, as_of, version
FROM live.margins;

-- The rows of `contract_margins`, with one for each instrument, day and side: that of its first contract.
CREATE OR REPLACE VIEW margins AS
SELECT * EXCLUDE (main) FROM contract_margins WHERE main;

-- The margin after each step, from the model's figure to the published one.
CREATE OR REPLACE VIEW margin_steps AS
SELECT
    instrument, contract, date, side, position, step, CAST(amount AS DOUBLE) AS amount, unit,
    100 * CAST(amount AS DOUBLE) / CAST(nullif(exposure, 0) AS DOUBLE) AS rate, as_of
FROM (
    SELECT
        instrument, contract, date, side, unit, exposure, as_of,
        unnest(range(1, 10)) AS position,
        unnest(['model', 'stressed', 'long_run', 'buffer', 'floor', 'rounding', 'band', 'carry', 'override']) AS step,
        unnest([
            after_model, after_stressed, after_long_run, after_buffer, after_floor, after_rounding,
            after_band, after_carry, after_override
        ]) AS amount
    FROM live.margins
);

-- How each contract's margins covered its losses over `[risk] backtest_days`, as of each night.
CREATE OR REPLACE VIEW margin_backtests AS
SELECT * FROM live.margin_backtests;

-- Each contract's policy replayed by a validation: over all `history` with each tool on and off, and over the last
-- days with other parameters, for its `sensitivity`. `coverage` is that of the worse side, and rates are in percent.
CREATE OR REPLACE VIEW margin_validations AS
SELECT * FROM live.margin_validations;
