-- One row for each contract (or instrument that has none), side and night. `date` is the day at risk.
-- A row that is not `priced` was carried over a night that had no accepted price.
CREATE TABLE history.margins (
    instrument VARCHAR NOT NULL,
    contract VARCHAR,
    main BOOLEAN NOT NULL,  -- the instrument's first contract
    as_of DATE NOT NULL,
    date DATE NOT NULL,
    side VARCHAR NOT NULL,
    priced BOOLEAN NOT NULL,
    price DOUBLE NOT NULL,
    size DECIMAL(38, 10) NOT NULL,
    currency VARCHAR,
    price_limit DOUBLE,
    policy VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    horizon INTEGER NOT NULL,
    basis VARCHAR NOT NULL,
    figure DOUBLE,
    rate DOUBLE,
    maintenance_rate DOUBLE,
    previous_rate DOUBLE,
    unit VARCHAR NOT NULL,  -- of the amounts below: the currency, or % or points if there is no contract
    exposure DECIMAL(38, 10) NOT NULL,
    after_model DECIMAL(38, 10) NOT NULL,
    after_stressed DECIMAL(38, 10) NOT NULL,
    after_long_run DECIMAL(38, 10) NOT NULL,
    after_buffer DECIMAL(38, 10) NOT NULL,
    after_floor DECIMAL(38, 10) NOT NULL,
    after_rounding DECIMAL(38, 10) NOT NULL,
    after_band DECIMAL(38, 10) NOT NULL,
    after_carry DECIMAL(38, 10) NOT NULL,
    after_override DECIMAL(38, 10) NOT NULL,
    maintenance DECIMAL(38, 10) NOT NULL,
    change DECIMAL(38, 10),
    change_price DECIMAL(38, 10),
    change_volatility DECIMAL(38, 10),
    change_model DECIMAL(38, 10),
    change_policy DECIMAL(38, 10),
    status VARCHAR NOT NULL,  -- ok, carried or override
    reason VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- The margin that was charged, against the worst move within each liquidation period that had ended.
CREATE TABLE history.margin_backtests (
    night DATE NOT NULL,
    instrument VARCHAR NOT NULL,
    contract VARCHAR,
    side VARCHAR NOT NULL,
    days INTEGER NOT NULL,
    breaches INTEGER NOT NULL,
    coverage DOUBLE NOT NULL,
    target DOUBLE NOT NULL,
    unit VARCHAR NOT NULL,
    peak_uncovered DOUBLE NOT NULL,
    mean_uncovered DOUBLE NOT NULL,  -- over the breaches
    peak_uncovered_rate DOUBLE,
    mean_uncovered_rate DOUBLE,
    mean_rate DOUBLE,
    peak_to_trough DOUBLE,
    rise_1 DOUBLE NOT NULL,
    rise_5 DOUBLE NOT NULL,
    rise_30 DOUBLE NOT NULL,
    tool_cost DOUBLE,
    version INTEGER NOT NULL,
    superseded INTEGER
);
