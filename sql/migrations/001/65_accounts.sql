-- Money is in the house's currency unless said otherwise.
CREATE TABLE history.accounts (
    night DATE NOT NULL,
    account VARCHAR NOT NULL,
    currency VARCHAR NOT NULL,
    status VARCHAR NOT NULL,  -- ok, call or incomplete
    complete BOOLEAN NOT NULL,
    positions INTEGER NOT NULL,
    collateral DECIMAL(32, 4) NOT NULL,
    variation DECIMAL(32, 4) NOT NULL,
    equity DECIMAL(32, 4) NOT NULL,
    standalone DECIMAL(32, 4) NOT NULL,
    portfolio DECIMAL(32, 4) NOT NULL,
    initial DECIMAL(32, 4) NOT NULL,
    maintenance DECIMAL(32, 4) NOT NULL,
    excess DECIMAL(32, 4) NOT NULL,
    call DECIMAL(32, 4) NOT NULL,
    expected_uncovered DECIMAL(32, 4) NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- Net positions. `file` and `line` are those of the first row.
CREATE TABLE history.positions (
    night DATE NOT NULL,
    account VARCHAR NOT NULL,
    contract VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    price DOUBLE,  -- in the contract's currency
    variation DECIMAL(32, 4) NOT NULL,
    standalone DECIMAL(32, 4) NOT NULL,
    file VARCHAR NOT NULL,
    line INTEGER NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- What one of each contract and maturity was marked at and charged.
CREATE TABLE history.marks (
    night DATE NOT NULL,
    contract VARCHAR NOT NULL,
    rank INTEGER,
    price_date DATE NOT NULL,
    price DOUBLE NOT NULL,  -- in the contract's currency, as is `base`
    base DOUBLE,  -- the price from which the night's variation margin runs
    exchange_rate DOUBLE,
    initial_long DECIMAL(32, 4),
    initial_short DECIMAL(32, 4),
    note VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

CREATE TABLE history.account_problems (
    night DATE NOT NULL,
    account VARCHAR,  -- NULL if it is not known whose file or row it was
    file VARCHAR,
    line INTEGER,
    kind VARCHAR NOT NULL,
    message VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

CREATE TABLE history.house_stress (
    night DATE NOT NULL,
    scenario VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,  -- worst, period or shock
    start_date DATE,
    end_date DATE,
    currency VARCHAR NOT NULL,
    uncovered DECIMAL(32, 4) NOT NULL,
    accounts INTEGER NOT NULL,  -- how many would leave something unpaid
    first_account VARCHAR,
    first_uncovered DECIMAL(32, 4) NOT NULL,
    second_account VARCHAR,
    second_uncovered DECIMAL(32, 4) NOT NULL,
    cover_two DECIMAL(32, 4) NOT NULL,
    note VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
