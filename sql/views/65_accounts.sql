-- Each account on each night: its variation margin, equity, initial margin, and excess or call.
CREATE OR REPLACE VIEW accounts AS SELECT * FROM live.accounts;

-- Each net position, with the night's variation margin. `stated` is the file's quantity, where it differs, and
-- `matched` is how many longs, and as many shorts, the file has besides.
CREATE OR REPLACE VIEW positions AS SELECT * FROM live.positions;

-- The price and the margin of one lot of each contract and maturity, on each night.
CREATE OR REPLACE VIEW marks AS SELECT * FROM live.marks;

-- Why an account was incomplete. A person can decide a problem that has a `break_id`. If the fault lies in an
-- instrument's prices, `cause` is the reason that the instrument gives, such as a held price.
CREATE OR REPLACE VIEW account_problems AS SELECT * FROM live.account_problems;

-- What the accounts would lose under each stress beyond the margin that is required and held. `exhausts_at` is the
-- smallest multiple of the scenario that exhausts the default fund.
CREATE OR REPLACE VIEW house_stress AS SELECT * FROM live.house_stress;

-- Each night's variation margin in its parts: the `day` that each belongs to, and its `cause`.
CREATE OR REPLACE VIEW ledger AS
SELECT
    entry.night, entry.account, entry.contract, entry.day, cause, amount,
    CAST(quantity AS DOUBLE) AS quantity, CAST(traded AS DOUBLE) AS traded, CAST(assumed AS DOUBLE) AS assumed,
    CAST(price AS DOUBLE) AS price, CAST(base AS DOUBLE) AS base, CAST(rate AS DOUBLE) AS exchange_rate,
    entry.version
FROM live.ledger_entries AS entry
ASOF LEFT JOIN live.ledger_prices AS used
    ON entry.day = used.day AND entry.contract = used.contract AND entry.night >= used.night;

-- Each trade that the files gave, with the contract as they named it.
CREATE OR REPLACE VIEW trades AS
SELECT
    date, account, item AS contract, CAST(amount AS DOUBLE) AS quantity, CAST(price AS DOUBLE) AS price,
    file, line, version
FROM live.account_rows
WHERE event = 'trade' AND price IS NOT NULL;

-- What people decided about reconciliation breaks.
CREATE OR REPLACE VIEW break_decisions AS
SELECT * REPLACE (CAST(price AS DOUBLE) AS price) FROM live.break_decisions;
