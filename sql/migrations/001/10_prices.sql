-- Prices as they were loaded.
CREATE TABLE history.prices (
    instrument VARCHAR NOT NULL,
    date DATE NOT NULL,
    price DOUBLE NOT NULL,
    source VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- The accepted prices, and the changes that the models see. The first day has no change.
CREATE TABLE history.series (
    instrument VARCHAR NOT NULL,
    date DATE NOT NULL,
    price DOUBLE NOT NULL,
    change DOUBLE,
    version INTEGER NOT NULL,
    superseded INTEGER
);

CREATE TABLE history.findings (
    instrument VARCHAR NOT NULL,
    date DATE,
    kind VARCHAR NOT NULL,
    severity VARCHAR NOT NULL,  -- error, hold, warning or note
    message VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
