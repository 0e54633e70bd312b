-- What a file gives beside the price. `reference` is the exchange's previous close, adjusted for corporate
-- actions, and `adjusted` the provider's adjusted close.
ALTER TABLE history.prices ADD COLUMN open DOUBLE;
ALTER TABLE history.prices ADD COLUMN high DOUBLE;
ALTER TABLE history.prices ADD COLUMN low DOUBLE;
ALTER TABLE history.prices ADD COLUMN volume DOUBLE;
ALTER TABLE history.prices ADD COLUMN open_interest DOUBLE;
ALTER TABLE history.prices ADD COLUMN reference DOUBLE;
ALTER TABLE history.prices ADD COLUMN adjusted DOUBLE;
ALTER TABLE history.prices ADD COLUMN follows DATE;  -- beside a reference: the date of the file's row before
ALTER TABLE history.prices ADD COLUMN contract VARCHAR;  -- where a series that is already rolled names it

ALTER TABLE history.settlements ADD COLUMN open DOUBLE;
ALTER TABLE history.settlements ADD COLUMN high DOUBLE;
ALTER TABLE history.settlements ADD COLUMN low DOUBLE;
ALTER TABLE history.settlements ADD COLUMN volume DOUBLE;
ALTER TABLE history.settlements ADD COLUMN open_interest DOUBLE;

ALTER TABLE history.series ADD COLUMN open DOUBLE;
ALTER TABLE history.series ADD COLUMN high DOUBLE;
ALTER TABLE history.series ADD COLUMN low DOUBLE;
ALTER TABLE history.series ADD COLUMN volume DOUBLE;
ALTER TABLE history.series ADD COLUMN open_interest DOUBLE;

-- The maturity that a decision or a finding is about. It is empty for the instrument's own series.
ALTER TABLE history.decisions ADD COLUMN contract VARCHAR DEFAULT '';
COMMENT ON TABLE history.decisions IS 'key: instrument, date, contract';
ALTER TABLE history.findings ADD COLUMN contract VARCHAR DEFAULT '';

-- The settlements that passed the checks or a decision, with corrections.
CREATE TABLE history.accepted_settlements (
    instrument VARCHAR NOT NULL,
    date DATE NOT NULL,
    contract VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    settle DOUBLE NOT NULL,
    open DOUBLE,
    high DOUBLE,
    low DOUBLE,
    volume DOUBLE,
    open_interest DOUBLE,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.accepted_settlements IS 'key: instrument, date, contract';

-- Format 1 accepted a day's maturities together, for as long as the day was in the series.
INSERT INTO history.accepted_settlements BY NAME
SELECT * FROM (
    SELECT
        instrument, date, loaded.contract, expiry,
        CASE WHEN loaded.contract = series.contract THEN series.price ELSE settle END AS settle,
        greatest(loaded.version, series.version) AS version,
        least(loaded.superseded, series.superseded) AS superseded
    FROM history.settlements AS loaded
    JOIN history.series AS series USING (instrument, date)
)
WHERE superseded IS NULL OR version < superseded;

-- Prices that wait for a decision, or behind one that does. `contract` is empty for a plain series.
CREATE TABLE history.held_prices (
    instrument VARCHAR NOT NULL,
    date DATE NOT NULL,
    contract VARCHAR NOT NULL,
    expiry DATE,
    price DOUBLE NOT NULL,
    reason VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.held_prices IS 'key: instrument, date, contract';

-- Each time that a provider multiplied its history, up to and including `until`, by a factor.
CREATE TABLE history.rebasings (
    instrument VARCHAR NOT NULL,
    number INTEGER NOT NULL,
    until DATE NOT NULL,
    factor DOUBLE NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.rebasings IS 'key: instrument, number';

-- Corporate actions that the files themselves gave. The move into `date` starts from factor x the previous price.
CREATE TABLE history.adjustments (
    instrument VARCHAR NOT NULL,
    date DATE NOT NULL,
    price DOUBLE NOT NULL,
    factor DOUBLE NOT NULL,
    evidence VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.adjustments IS 'key: instrument, date';

-- The rows of an instrument's file of actions. A day's move starts from factor x (previous price - dividend).
CREATE TABLE history.actions (
    instrument VARCHAR NOT NULL,
    date DATE NOT NULL,
    factor DOUBLE NOT NULL,
    dividend DOUBLE NOT NULL,
    source VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.actions IS 'key: instrument, date';

-- Where an instrument has several sources, what each says. `origin` is its place in the settings.
CREATE TABLE history.quotes (
    instrument VARCHAR NOT NULL,
    date DATE NOT NULL,
    contract VARCHAR NOT NULL,
    origin INTEGER NOT NULL,
    price DOUBLE NOT NULL,
    source VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.quotes IS 'key: instrument, date, contract, origin';

-- What each URL was last asked for. `query` is a hash, taken before any secret is filled in.
CREATE TABLE history.requests (
    instrument VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    query VARCHAR NOT NULL,
    since DATE NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.requests IS 'key: instrument, source';

-- The last day that format 1 accepted. Figures were published on those days, so new rules leave them alone.
CREATE TABLE history.inherited_prices (
    instrument VARCHAR NOT NULL,
    until DATE NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.inherited_prices IS 'key: instrument';
INSERT INTO history.inherited_prices
SELECT instrument, max(date), max(version), NULL FROM history.series WHERE superseded IS NULL GROUP BY instrument;
