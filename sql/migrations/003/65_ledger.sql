-- A row of a file says which kind of `event` it records. A snapshot's row records none.
ALTER TABLE history.account_rows ADD COLUMN event VARCHAR DEFAULT '';
ALTER TABLE history.account_rows ADD COLUMN reference VARCHAR DEFAULT '';
ALTER TABLE history.account_rows ADD COLUMN counterparty VARCHAR DEFAULT '';  -- of a transfer
ALTER TABLE history.account_rows ADD COLUMN commission VARCHAR DEFAULT '0';
ALTER TABLE history.account_rows ADD COLUMN commission_currency VARCHAR DEFAULT '';
ALTER TABLE history.account_rows ADD COLUMN closing BOOLEAN DEFAULT false;  -- it includes its day's variation margin
ALTER TABLE history.account_batches DROP COLUMN traded;
ALTER TABLE history.account_batches ADD COLUMN arrival INTEGER DEFAULT 0;  -- it is higher if it came later
ALTER TABLE history.ledger_days DROP COLUMN inputs;
ALTER TABLE history.ledger_days ADD COLUMN cash BOOLEAN DEFAULT false;  -- the day's cash was kept
ALTER TABLE history.ledger_prices ADD COLUMN product VARCHAR;  -- the name in [contracts]
ALTER TABLE history.ledger_prices ADD COLUMN scale VARCHAR DEFAULT '1';  -- the instrument's, on the day
ALTER TABLE history.ledger_entries ALTER COLUMN contract DROP NOT NULL;  -- rounding has none
ALTER TABLE history.break_decisions ADD COLUMN kind VARCHAR DEFAULT 'break';
ALTER TABLE history.accounts ADD COLUMN kept_back DECIMAL(32, 4) DEFAULT 0;

-- Every change in an account's cash or securities but its variation margin. A night only adds to earlier nights'.
CREATE TABLE history.cash_entries (
    night DATE NOT NULL,
    day DATE NOT NULL,
    account VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,  -- a currency or a security
    kind VARCHAR NOT NULL,
    reference VARCHAR NOT NULL,
    amount DECIMAL(38, 10) NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.cash_entries IS 'key: night, day, account, asset, kind, reference';

-- What an account has before the night's variation margin, and its `collateral` value in the house's currency.
CREATE TABLE history.balances (
    night DATE NOT NULL,
    account VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    amount DECIMAL(38, 10) NOT NULL,
    collateral DECIMAL(32, 4) NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.balances IS 'key: night, account, asset';

-- A call has a row on each night from the one that issues it to the one that finds it met.
CREATE TABLE history.calls (
    night DATE NOT NULL,
    id VARCHAR NOT NULL,
    account VARCHAR NOT NULL,
    currency VARCHAR NOT NULL,
    issued DATE NOT NULL,
    due TIMESTAMP NOT NULL,  -- by the house's clock
    amount DECIMAL(32, 4) NOT NULL,
    outstanding DECIMAL(32, 4) NOT NULL,
    status VARCHAR NOT NULL,
    age INTEGER NOT NULL,  -- in business days
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.calls IS 'key: night, id';

-- No row here is ever superseded. A rerun adds the difference.
CREATE TABLE history.postings (
    night DATE NOT NULL,
    id VARCHAR NOT NULL,
    day DATE NOT NULL,
    account VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    reference VARCHAR NOT NULL,
    amount DECIMAL(38, 10) NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.postings IS 'key: night, id';

-- A night whose money has been handed on otherwise than by a release.
CREATE TABLE history.handovers (
    night DATE NOT NULL,
    how VARCHAR NOT NULL,  -- sent, marked or published
    handed_by VARCHAR NOT NULL,
    handed_at TIMESTAMP NOT NULL,  -- UTC
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.handovers IS 'key: night';

-- The rows that a night took for repeats of others, and did not book.
CREATE TABLE history.uncounted_rows (
    night DATE NOT NULL,
    day DATE NOT NULL,
    file VARCHAR NOT NULL,
    line INTEGER NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.uncounted_rows IS 'key: night, day, file, line';

UPDATE history.account_rows SET event = 'trade' WHERE price IS NOT NULL;
UPDATE history.ledger_entries SET contract = NULL WHERE contract = '';
UPDATE history.ledger_prices SET
    product = if(maturity IS NULL, contract, left(contract, length(contract) - length(maturity) - 1)),
    scale = coalesce((
        SELECT settings ->> ('/instruments/' || replace(replace(instrument, '~', '~0'), '/', '~1') || '/scale')
        FROM history.runs WHERE run = version
    ), '1');

-- Format 2 paid a change of position that had no trade as one at the previous settlement. These become such trades.
INSERT INTO history.account_rows BY NAME
SELECT
    'trades' AS kind, day AS date, 'assumed trades' AS file, 'trade' AS event, '' AS fault,
    row_number() OVER (PARTITION BY day ORDER BY account, contract) AS number, number AS line,
    account, contract AS item, arg_max(assumed, night) AS amount, max(version) AS version
FROM history.ledger_entries
WHERE superseded IS NULL
GROUP BY day, account, contract
HAVING CAST(arg_max(assumed, night) AS DOUBLE) <> 0;

INSERT INTO history.account_batches BY NAME
SELECT kind, date, file, sha256(CAST(date AS VARCHAR)) AS digest, max(version) AS version
FROM history.account_rows
WHERE file = 'assumed trades'
GROUP BY ALL;

-- Format 1 kept no ledger. Its nights become days in no currency whose money was handed on, so that the
-- ledger opens from the last of them.
CREATE TEMPORARY TABLE inherited AS
SELECT night, max(version) AS version
FROM history.accounts
WHERE superseded IS NULL AND night NOT IN (SELECT night FROM history.ledger_days)
GROUP BY night;

INSERT INTO history.handovers BY NAME
SELECT night, 'published' AS how, 'release 1' AS handed_by, finished_at AS handed_at, version
FROM inherited JOIN history.runs ON run = version;

INSERT INTO history.ledger_days BY NAME
SELECT night, night AS day, '' AS currency, '{}' AS rules, false AS missed, version FROM inherited;

DROP TABLE inherited;
