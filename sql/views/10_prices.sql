-- The accepted prices, and the changes that the models see. For futures, those of the contract followed.
CREATE OR REPLACE VIEW prices AS
SELECT instrument, date, price, change, contract, limit_day, version, open, high, low, volume, open_interest
FROM live.series;

-- Every value that a price has had: from its provider, or from a person's correction.
CREATE OR REPLACE VIEW price_revisions AS
SELECT
    instrument, date, row_number() OVER (PARTITION BY instrument, date ORDER BY version) AS revision,
    price, source, version
FROM (
    SELECT instrument, date, price, source, version FROM history.prices
    QUALIFY (price, source) IS DISTINCT FROM lag((price, source)) OVER (PARTITION BY instrument, date ORDER BY version)
    UNION ALL
    SELECT instrument, date, corrected, decided_by, version FROM history.decisions
    WHERE corrected IS NOT NULL AND action IN ('correct', 'reject') AND contract = ''
)
WHERE version <= coalesce(getvariable('run'), version);

-- The accepted settlements of each maturity, with corrections.
CREATE OR REPLACE VIEW settlements AS
SELECT instrument, date, contract, expiry, settle, open, high, low, volume, open_interest
FROM live.accepted_settlements;

-- The settlements of options, as their files give them. `settlement` is NULL for a series listed with no price.
-- `code` and `maturity` are NULL unless the file has them.
CREATE OR REPLACE VIEW option_settlements AS
SELECT instrument, date, expiry, strike, "right", settlement, code, maturity, source, version
FROM live.option_settlements;

-- Each price that waits for a decision, and the later prices that wait with it. A plain series has no contract or expiry.
CREATE OR REPLACE VIEW held_prices AS
SELECT instrument, date, nullif(contract, '') AS contract, expiry, price, reason FROM live.held_prices;

-- Each time that a provider's rebasing multiplied the prices up to and including `until` by `factor`.
CREATE OR REPLACE VIEW rebasings AS
SELECT instrument, until, factor FROM live.rebasings;

-- What lies between two days' prices as traded: the move into `date` starts from factor x (previous price - dividend).
-- A `split` converts quantities by 1 / factor, a `dividend` does not, and nobody has said which an `adjustment` is.
-- Nothing is gained across a `roll` or a `splice`.
CREATE OR REPLACE VIEW price_events AS
SELECT instrument, date, kind, factor, dividend, evidence FROM live.price_events;

-- Decisions on prices, and the corporate actions taken from files. `contract` names a maturity not followed.
CREATE OR REPLACE VIEW price_decisions AS
SELECT
    instrument, date, action, price, corrected, factor, reason, decided_by, decided_at, version,
    nullif(contract, '') AS contract
FROM live.decisions
UNION ALL
SELECT instrument, date, 'adjust', price, NULL, factor, evidence, 'the rule for corporate actions', finished_at, version, NULL
FROM live.adjustments JOIN history.runs ON run = version
UNION ALL
SELECT instrument, since, 'rebase', price, NULL, factor, reason, decided_by, finished_at, rebasings.version, NULL
FROM live.rebasings AS rebasings
JOIN history.runs ON run = rebasings.version
JOIN (SELECT instrument, date AS since, price FROM live.prices) USING (instrument, since)
UNION ALL
SELECT instrument, date, 'undo', price, NULL, NULL, reason, decided_by, decided_at, version, nullif(contract, '')
FROM live.price_reversals;

-- What the checks found. Severity is error, hold, warning or note. `contract` names a maturity not followed.
CREATE OR REPLACE VIEW findings AS
SELECT instrument, date, kind, severity, message, version, nullif(contract, '') AS contract FROM live.findings
UNION ALL
SELECT instrument, if(severity = 'error', NULL, last_date), 'options', severity, problem, version, NULL
FROM live.option_loads WHERE severity IN ('error', 'warning');

-- Each file and URL that was loaded, and how it was understood.
CREATE OR REPLACE VIEW loads AS
SELECT instrument, source, last_date, notes, content AS sha256, version FROM live.loads;
