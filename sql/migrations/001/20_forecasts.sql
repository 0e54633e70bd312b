-- `instrument` names an instrument or a portfolio, and `as_of` the last day whose price a figure used.

-- The days that were forecast from. `date` is the first day at risk. `input_hash` covers the prices and
-- settings behind the day's rows. Warm-up days only give `ensemble` and `auto` a past to learn from.
CREATE TABLE history.days (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    date DATE NOT NULL,
    input_hash BIGINT NOT NULL,
    warm_up BOOLEAN NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

CREATE TABLE history.fits (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    model VARCHAR NOT NULL,
    n INTEGER NOT NULL,
    status VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    loglik DOUBLE,
    params VARCHAR NOT NULL,  -- JSON
    state VARCHAR NOT NULL,  -- JSON
    version INTEGER NOT NULL,
    superseded INTEGER
);

CREATE TABLE history.forecasts (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    model VARCHAR NOT NULL,
    side VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    horizon INTEGER NOT NULL,
    var DOUBLE,
    es DOUBLE,
    spectral DOUBLE,
    status VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- Apart from the forecasts, so that learning the outcome does not revise what was published.
CREATE TABLE history.outcomes (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    model VARCHAR NOT NULL,
    side VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    horizon INTEGER NOT NULL,
    loss DOUBLE NOT NULL,
    pit DOUBLE,
    version INTEGER NOT NULL,
    superseded INTEGER
);

CREATE TABLE history.intervals (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    model VARCHAR NOT NULL,
    side VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    horizon INTEGER NOT NULL,
    var_low DOUBLE,
    var_high DOUBLE,
    es_low DOUBLE,
    es_high DOUBLE,
    replicates INTEGER NOT NULL,
    failed INTEGER NOT NULL,
    reason VARCHAR NOT NULL,
    run_kind VARCHAR NOT NULL,  -- night or validation
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- How each instrument stood on a night. `last_date` is its latest accepted price on or before it.
CREATE TABLE history.states (
    night DATE NOT NULL,
    instrument VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,  -- instrument or portfolio
    state VARCHAR NOT NULL,  -- ok, closed, stale, held or failed
    reason VARCHAR NOT NULL,
    model VARCHAR,  -- whose figures are published
    unit VARCHAR,  -- of those figures: percent, or price for differences
    last_date DATE,
    next_date DATE,  -- the first trading day after the night
    input_hash VARCHAR,  -- NULL if the instrument could not be computed
    version INTEGER NOT NULL,
    superseded INTEGER
);
