-- `night_run` is the version of the night that was released, and `role` the one that its settings named.
CREATE TABLE history.releases (
    night DATE NOT NULL,
    night_run INTEGER NOT NULL,
    role VARCHAR NOT NULL,
    released_by VARCHAR NOT NULL,
    released_at TIMESTAMP NOT NULL,  -- UTC
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.releases IS 'key: night_run';
