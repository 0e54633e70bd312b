-- What one of each contract that was held on a night went on to gain, in the house's currency.
CREATE TABLE history.liquidations (
    night DATE NOT NULL,
    contract VARCHAR NOT NULL,
    instrument VARCHAR NOT NULL,
    maturity VARCHAR,
    size DOUBLE NOT NULL,
    currency VARCHAR NOT NULL,  -- the contract's
    horizon INTEGER NOT NULL,
    at_risk BOOLEAN NOT NULL,  -- it settled again before another night had set a margin
    gains DOUBLE[],  -- by each close of the liquidation period; NULL until all are known
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.liquidations IS 'key: night, contract';

-- `night` set the margin. A later one writes the row, once the liquidation period has ended.
CREATE TABLE history.account_outcomes (
    night DATE NOT NULL,
    account VARCHAR NOT NULL,
    currency VARCHAR NOT NULL,
    initial DECIMAL(32, 4) NOT NULL,
    loss DECIMAL(32, 4) NOT NULL,
    uncovered DECIMAL(32, 4) NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.account_outcomes IS 'key: night, account';

-- The validation of standard portfolios. Money is in `currency`, which is the contracts' own.
CREATE TABLE history.account_validations (
    night DATE NOT NULL,
    contracts VARCHAR NOT NULL,
    portfolio VARCHAR NOT NULL,
    side VARCHAR NOT NULL,  -- of the first leg
    currency VARCHAR NOT NULL,
    first_night DATE NOT NULL,
    last_night DATE NOT NULL,
    every INTEGER NOT NULL,  -- one night in so many is observed
    observations INTEGER NOT NULL,
    breaches INTEGER NOT NULL,
    coverage DOUBLE NOT NULL,
    peak_uncovered DOUBLE NOT NULL,  -- also looks at the nights before the worst losses, observed or not
    peak_night DATE,
    mean_uncovered DOUBLE NOT NULL,
    mean_initial DOUBLE NOT NULL,
    loss_quantile DOUBLE NOT NULL,  -- of every night's loss, at the policy's level
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.account_validations IS 'key: night, contracts, portfolio, side';
