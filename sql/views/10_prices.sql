CREATE OR REPLACE VIEW prices AS
SELECT instrument, date, price, change, contract, limit_day, version FROM live.series;

-- Every value that a price has had: from its provider, or from a person's correction.
CREATE OR REPLACE VIEW price_revisions AS
SELECT
    instrument, date, row_number() OVER (PARTITION BY instrument, date ORDER BY version) AS revision,
    price, source, version
FROM (
    SELECT instrument, date, price, source, version FROM history.prices
    UNION ALL
    SELECT instrument, date, corrected, decided_by, version FROM history.decisions
    WHERE corrected IS NOT NULL AND action IN ('correct', 'reject')
)
WHERE version <= coalesce(getvariable('run'), version);

-- Only the days that were accepted, with any correction to the contract followed.
CREATE OR REPLACE VIEW settlements AS
SELECT
    instrument, date, loaded.contract, expiry,
    CASE WHEN loaded.contract = series.contract THEN series.price ELSE settle END AS settle
FROM live.settlements AS loaded
JOIN live.series AS series USING (instrument, date);

CREATE OR REPLACE VIEW price_decisions AS
SELECT instrument, date, action, price, corrected, factor, reason, decided_by, decided_at, version
FROM live.decisions;

CREATE OR REPLACE VIEW findings AS
SELECT instrument, date, kind, severity, message, version FROM live.findings;

CREATE OR REPLACE VIEW loads AS
SELECT instrument, source, last_date, notes, content AS sha256, version FROM live.loads;
