-- Prices as they were loaded. `doubt` is what the load itself had against one, such as a conflicting row.
CREATE TABLE history.prices (
    instrument VARCHAR NOT NULL,
    date DATE NOT NULL,
    price DOUBLE NOT NULL,
    source VARCHAR NOT NULL,
    doubt VARCHAR NOT NULL,
    future BOOLEAN NOT NULL,  -- dated after the day on which it was loaded
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- Every contract of a futures instrument. Its rows in `prices` are those of the contract followed.
CREATE TABLE history.settlements (
    instrument VARCHAR NOT NULL,
    date DATE NOT NULL,
    contract VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    settle DOUBLE NOT NULL,
    source VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- Each file or URL: hashes of its content and of the settings for reading it, and how it was understood.
CREATE TABLE history.loads (
    instrument VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    content VARCHAR NOT NULL,
    recipe VARCHAR NOT NULL,
    last_date DATE NOT NULL,
    notes VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- The accepted prices, and the changes that the models see. The first day and a splice have no change.
CREATE TABLE history.series (
    instrument VARCHAR NOT NULL,
    date DATE NOT NULL,
    price DOUBLE NOT NULL,
    change DOUBLE,
    contract VARCHAR,  -- futures only
    limit_day BOOLEAN,
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- `price` and `move` are as they stood when the decision was made.
CREATE TABLE history.decisions (
    instrument VARCHAR NOT NULL,
    date DATE NOT NULL,
    action VARCHAR NOT NULL,  -- accept, reject, correct, adjust or splice
    price DOUBLE NOT NULL,
    move DOUBLE,
    corrected DOUBLE,
    factor DOUBLE,
    reason VARCHAR NOT NULL,
    decided_by VARCHAR NOT NULL,
    decided_at TIMESTAMP NOT NULL,  -- UTC
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- A hash of the settings and faults under which each instrument was last screened.
CREATE TABLE history.screenings (
    instrument VARCHAR NOT NULL,
    terms VARCHAR NOT NULL,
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
