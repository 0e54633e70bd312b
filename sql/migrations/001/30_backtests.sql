-- A model's track record up to `as_of`: the last year of it each night, and all of it in a validation.
CREATE TABLE history.backtests (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    run_kind VARCHAR NOT NULL,  -- night or validation
    model VARCHAR NOT NULL,
    side VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    horizon INTEGER NOT NULL,
    first_day DATE,
    n INTEGER NOT NULL,
    missing INTEGER NOT NULL,
    breaches INTEGER NOT NULL,
    zone VARCHAR,
    rejected BOOLEAN NOT NULL,
    rank INTEGER NOT NULL,
    -- Each test's statistic and p-value. `undefined` is JSON, and says why a test has none.
    kupiec DOUBLE, kupiec_p DOUBLE,
    independence DOUBLE, independence_p DOUBLE,
    conditional_coverage DOUBLE, conditional_coverage_p DOUBLE,
    binomial DOUBLE, binomial_p DOUBLE,
    first_failure DOUBLE, first_failure_p DOUBLE,
    time_between_failures DOUBLE, time_between_failures_p DOUBLE,
    duration DOUBLE, duration_p DOUBLE,
    dynamic_quantile DOUBLE, dynamic_quantile_p DOUBLE,
    acerbi_szekely_z1 DOUBLE, acerbi_szekely_z1_p DOUBLE,
    acerbi_szekely_z2 DOUBLE, acerbi_szekely_z2_p DOUBLE,
    mcneil_frey DOUBLE, mcneil_frey_p DOUBLE,
    du_escanciano DOUBLE, du_escanciano_p DOUBLE,
    du_escanciano_conditional DOUBLE, du_escanciano_conditional_p DOUBLE,
    berkowitz DOUBLE, berkowitz_p DOUBLE,
    undefined VARCHAR NOT NULL,
    pinball DOUBLE,
    fz0 DOUBLE,
    lopez DOUBLE,
    qlf DOUBLE,
    blanco_ihle DOUBLE,
    es_mae DOUBLE,
    es_rmse DOUBLE,
    breach_gap DOUBLE,
    mean_var DOUBLE,
    pinball_dm_p DOUBLE, pinball_mcs_p DOUBLE,
    fz0_dm_p DOUBLE, fz0_mcs_p DOUBLE,
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- `series` is 'returns', or the model whose standardised residuals were tested.
CREATE TABLE history.diagnostics (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    series VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    statistic DOUBLE,
    p_value DOUBLE,
    note VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

CREATE TABLE history.parameters (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    model VARCHAR NOT NULL,
    parameter VARCHAR NOT NULL,
    estimate DOUBLE,
    std_error DOUBLE,
    version INTEGER NOT NULL,
    superseded INTEGER
);

CREATE TABLE history.cross_checks (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    model VARCHAR NOT NULL,
    verdict VARCHAR NOT NULL,  -- agrees, disagrees or unchecked
    reason VARCHAR NOT NULL,
    loglik DOUBLE,
    volatility DOUBLE,
    peer_loglik DOUBLE,
    peer_volatility DOUBLE,
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- How the validation of a night went for each instrument. `as_of` is its last price, if it was validated.
CREATE TABLE history.validated (
    night DATE NOT NULL,
    instrument VARCHAR NOT NULL,
    as_of DATE,
    lead VARCHAR,
    failure VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
