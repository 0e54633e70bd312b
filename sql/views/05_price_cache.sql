-- Tables of the schema `cache` have no versions, and may be emptied at any time: that changes no figure.
CREATE SCHEMA IF NOT EXISTS cache;

-- Where each instrument's last load stopped, as JSON. It is written with the prices that it speaks of.
CREATE TABLE IF NOT EXISTS cache.prices (
    instrument VARCHAR NOT NULL,
    state VARCHAR NOT NULL
);
