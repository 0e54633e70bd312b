-- Who confirmed a rebasing, and the first day that showed it. Formats 1 and 2 took rebasings unconfirmed.
ALTER TABLE history.rebasings ADD COLUMN since DATE;
ALTER TABLE history.rebasings ADD COLUMN reason VARCHAR;
ALTER TABLE history.rebasings ADD COLUMN decided_by VARCHAR;

-- Each time that a person withdrew what had been decided on a day's price.
CREATE TABLE history.price_reversals (
    instrument VARCHAR NOT NULL,
    date DATE NOT NULL,
    contract VARCHAR NOT NULL,
    price DOUBLE NOT NULL,
    reason VARCHAR NOT NULL,
    decided_by VARCHAR NOT NULL,
    decided_at TIMESTAMP NOT NULL,  -- UTC
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.price_reversals IS 'key: instrument, date, contract';
