-- The files of positions, trades and collateral, as last read. `content` hashes the file and how it is read.
CREATE TABLE history.account_files (
    kind VARCHAR NOT NULL,  -- positions, trades or collateral
    file VARCHAR NOT NULL,
    content VARCHAR NOT NULL,
    first_date DATE NOT NULL,
    last_date DATE NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.account_files IS 'key: kind, file';

-- One file's rows of one date. There may be none.
CREATE TABLE history.account_batches (
    kind VARCHAR NOT NULL,
    date DATE NOT NULL,
    file VARCHAR NOT NULL,
    digest VARCHAR NOT NULL,
    traded BOOLEAN NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.account_batches IS 'key: kind, date, file';

-- Here and below, a number held as text is exact, whatever its size and decimals.
CREATE TABLE history.account_rows (
    kind VARCHAR NOT NULL,
    date DATE NOT NULL,
    file VARCHAR NOT NULL,
    number INTEGER NOT NULL,
    line INTEGER NOT NULL,
    account VARCHAR,
    item VARCHAR NOT NULL,  -- the contract as the file names it, or the collateral's currency
    amount VARCHAR NOT NULL,
    price VARCHAR,
    fault VARCHAR NOT NULL,  -- why the row could not be read
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.account_rows IS 'key: kind, date, file, number';

-- In the three tables of the ledger, a night adds rows for the `day`s that it settles, and changes no
-- earlier night's.
CREATE TABLE history.ledger_days (
    night DATE NOT NULL,
    day DATE NOT NULL,
    currency VARCHAR NOT NULL,
    rules VARCHAR NOT NULL,  -- JSON
    inputs VARCHAR NOT NULL,  -- a hash of the day's positions and trades
    missed BOOLEAN NOT NULL,  -- the day's own night was not run
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.ledger_days IS 'key: night, day';

CREATE TABLE history.ledger_prices (
    night DATE NOT NULL,
    day DATE NOT NULL,
    contract VARCHAR NOT NULL,
    instrument VARCHAR NOT NULL,
    maturity VARCHAR,
    price VARCHAR,  -- NULL while it is awaited
    base VARCHAR,  -- the previous price, times `factor`
    factor VARCHAR NOT NULL,
    size VARCHAR NOT NULL,
    currency VARCHAR NOT NULL,
    rate VARCHAR,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.ledger_prices IS 'key: night, day, contract';

-- `amount` adds to what earlier nights booked for the day. The quantities replace theirs.
CREATE TABLE history.ledger_entries (
    night DATE NOT NULL,
    day DATE NOT NULL,
    account VARCHAR NOT NULL,
    contract VARCHAR NOT NULL,  -- empty for rounding
    cause VARCHAR NOT NULL,
    amount DECIMAL(38, 10) NOT NULL,
    quantity VARCHAR NOT NULL,
    traded VARCHAR NOT NULL,
    assumed VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    line INTEGER NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.ledger_entries IS 'key: night, day, account, contract';

CREATE TABLE history.break_decisions (
    break_id VARCHAR NOT NULL,
    account VARCHAR,
    contract VARCHAR,
    day DATE NOT NULL,
    message VARCHAR NOT NULL,
    action VARCHAR NOT NULL,  -- accept or reject
    price VARCHAR,
    reason VARCHAR NOT NULL,
    decided_by VARCHAR NOT NULL,
    decided_at TIMESTAMP NOT NULL,  -- UTC
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.break_decisions IS 'key: break_id';

ALTER TABLE history.accounts ADD COLUMN provisional_variation DECIMAL(32, 4);
ALTER TABLE history.accounts ADD COLUMN provisional_call DECIMAL(32, 4);
ALTER TABLE history.positions ADD COLUMN stated DOUBLE;
ALTER TABLE history.account_problems ADD COLUMN contract VARCHAR;
ALTER TABLE history.account_problems ADD COLUMN day DATE;
ALTER TABLE history.account_problems ADD COLUMN break_id VARCHAR;
