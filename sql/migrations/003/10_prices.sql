-- The accepted price exactly as it was traded, after `scale`. A correction changes it, and a rebasing does not.
-- It is NULL for a price of more than 20 digits.
ALTER TABLE history.series ADD COLUMN traded DECIMAL(38, 18);
ALTER TABLE history.accepted_settlements ADD COLUMN traded DECIMAL(38, 18);

-- Whether all of a row's factor was given as a split. It is known once the file has been read again.
ALTER TABLE history.actions ADD COLUMN split BOOLEAN DEFAULT false;

-- What is remembered of a file that is not read again. Formats 1 and 2 had it only in the words of `notes`.
ALTER TABLE history.loads ADD COLUMN first_date DATE;
ALTER TABLE history.loads ADD COLUMN absence VARCHAR;  -- why it has no row of the instrument, or empty
ALTER TABLE history.loads ADD COLUMN contract VARCHAR;  -- the one that all of a plain series' rows are of
ALTER TABLE history.loads ADD COLUMN sunday_stubs INTEGER;  -- rows that were left out
ALTER TABLE history.loads ADD COLUMN doubtful_sundays INTEGER;  -- rows that were kept, and may be stubs
ALTER TABLE history.loads ADD COLUMN early BOOLEAN;  -- it had rows dated after the day on which it was read
UPDATE history.loads SET
    first_date = coalesce(TRY_CAST(regexp_extract(notes, '.* from ([\d-]{10}) to [\d-]{10}\.', 1) AS DATE), last_date),
    absence = regexp_extract(notes, '(?s)^Nothing was read: (.*)', 1),
    contract = nullif(regexp_extract(notes, 'All rows are of the contract (.+), from \S+ to \S+\.$', 1), ''),
    sunday_stubs = CAST('0' || replace(regexp_extract(notes, 'belong to Monday: ([\d,]+) rows', 1), ',', '') AS INTEGER),
    doubtful_sundays = CAST('0' || replace(regexp_extract(notes, '([\d,]+) Sundays count as', 1), ',', '') AS INTEGER),
    early = (instrument, source) IN (SELECT (instrument, source) FROM history.prices WHERE future AND superseded IS NULL);

-- In traded prices, the move into `date` starts from factor x (previous price - dividend).
CREATE TABLE history.price_events (
    instrument VARCHAR NOT NULL,
    date DATE NOT NULL,
    kind VARCHAR NOT NULL,  -- split, dividend, adjustment, roll or splice
    factor DECIMAL(38, 18) NOT NULL,
    dividend DECIMAL(38, 18) NOT NULL,
    evidence VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.price_events IS 'key: instrument, date';

-- A double's shortest text is the decimal that it was written as.
CREATE TEMPORARY MACRO written(number) AS TRY_CAST(CAST(number AS VARCHAR) AS DECIMAL(38, 18));
CREATE TEMPORARY MACRO shortened(number) AS TRY_CAST(printf('%.10g', number) AS DECIMAL(38, 18));

UPDATE history.accepted_settlements SET traded = written(settle);
UPDATE history.series SET traded = written(price);

CREATE TEMPORARY TABLE scales AS
SELECT series.instrument, date, series.version, product(factor) AS scale
FROM history.series AS series
JOIN history.rebasings AS rebasings
    ON rebasings.instrument = series.instrument AND date <= until AND rebasings.version <= series.version
    AND coalesce(rebasings.superseded > series.version, true)
GROUP BY ALL;

-- A rebased price was rounded anew, so the price that the ledger settled at is the better record of it.
UPDATE history.series AS series
SET traded = CASE
    WHEN abs(series.price / scale - CAST(settled AS DOUBLE)) <= 0.005 * abs(series.price / scale)
    THEN CAST(settled AS DECIMAL(38, 18)) ELSE shortened(series.price / scale)
END
FROM scales
LEFT JOIN (
    SELECT instrument, day AS date, arg_max(price, night) AS settled
    FROM history.ledger_prices WHERE superseded IS NULL AND maturity IS NULL GROUP BY ALL
) USING (instrument, date)
WHERE (series.instrument, series.date, series.version) = (scales.instrument, scales.date, scales.version);

-- Formats 1 and 2 kept a plain series' events only in its changes, so they are recovered from those this once.
INSERT INTO history.price_events BY NAME
WITH kinds AS (
    SELECT key AS instrument, arg_max(coalesce(value ->> 'returns', 'log'), run) AS returns
    FROM history.runs, json_each(settings, '$.instruments')
    GROUP BY key
),
moves AS (
    SELECT
        instrument, date, change, version,
        contract != lag(contract) OVER days AS rolled,
        CAST(traded AS DOUBLE) / nullif(CAST(lag(traded) OVER days AS DOUBLE), 0) AS ratio,
        lag(price / coalesce(scale, 1)) OVER days AS previous,
        CASE returns WHEN 'difference' THEN price - change ELSE price * exp(-change / 100) END
            / coalesce(scale, 1) AS opening
    FROM history.series
    LEFT JOIN scales USING (instrument, date, version)
    LEFT JOIN kinds USING (instrument)
    WHERE superseded IS NULL
        AND instrument NOT IN (SELECT instrument FROM history.settlements WHERE superseded IS NULL)
    WINDOW days AS (PARTITION BY instrument ORDER BY date)
),
dividends AS (
    SELECT instrument, date, dividend, source FROM history.actions WHERE superseded IS NULL AND factor = 1
)
SELECT
    moves.instrument, moves.date, version,
    CASE
        WHEN change IS NULL THEN CASE WHEN rolled THEN 'roll' ELSE 'splice' END
        WHEN source IS NULL THEN 'adjustment' ELSE 'dividend'
    END AS kind,
    CASE kind
        WHEN 'adjustment' THEN shortened(opening / previous) WHEN 'dividend' THEN 1
        ELSE coalesce(written(ratio), 1)
    END AS factor,
    coalesce(written(dividends.dividend), 0) AS dividend,
    coalesce(source, 'the returns of an earlier release') AS evidence
FROM moves
LEFT JOIN dividends ON dividends.instrument = moves.instrument AND dividends.date = moves.date
    AND abs(previous - dividends.dividend - opening) <= 1e-9 * abs(previous)
WHERE previous IS NOT NULL
    AND (change IS NULL OR (previous != 0 AND abs(opening - previous) > 1e-9 + 1e-7 * abs(previous)));

INSERT INTO history.price_events BY NAME
SELECT
    instrument, date, 'adjustment' AS kind, written(factor) AS factor, 0 AS dividend,
    'a decision by ' || decided_by AS evidence, version
FROM history.decisions
WHERE superseded IS NULL AND action = 'adjust'
    AND instrument IN (SELECT instrument FROM history.settlements WHERE superseded IS NULL);

DROP TABLE scales;
DROP MACRO written;
DROP MACRO shortened;
