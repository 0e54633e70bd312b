CREATE TABLE store_format (version INTEGER NOT NULL, views VARCHAR NOT NULL);
INSERT INTO store_format VALUES (0, '');

-- `history` keeps every version of every row: `version` is the run that wrote it, and `superseded` the
-- run that replaced it. `live` has a view of each table's current rows.
CREATE SCHEMA history;
CREATE SCHEMA live;

CREATE TABLE history.runs (
    run INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    as_of DATE,
    started_at TIMESTAMP NOT NULL,  -- UTC
    finished_at TIMESTAMP NOT NULL,
    code_version VARCHAR NOT NULL,
    input_hash VARCHAR,
    settings VARCHAR NOT NULL,  -- JSON
    timings VARCHAR NOT NULL  -- JSON: seconds for each stage
);
