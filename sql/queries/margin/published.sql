-- The margins in force after a night, of the instruments that it ran, and then those of each maturity.
-- The bound on `as_of` spares the view's work on all earlier days.
WITH in_force AS (
    SELECT instrument, as_of FROM live.margins_in_force($night)
    WHERE instrument IN (SELECT instrument FROM live.states WHERE night = $night)
),
contracts AS (
    SELECT *
    FROM contract_margins
    SEMI JOIN in_force USING (instrument, as_of)
    WHERE as_of >= (SELECT min(as_of) FROM in_force)
)
SELECT * FROM (
    FROM contracts
    UNION ALL BY NAME
    SELECT
        whole.* REPLACE (
            own.contract || ' ' || maturity AS contract, false AS main, own.price AS price,
            100 * CAST(own.initial AS DOUBLE) / nullif(size * abs(own.price), 0) AS rate,
            100 * CAST(own.maintenance AS DOUBLE) / nullif(size * abs(own.price), 0) AS maintenance_rate,
            own.initial AS initial, own.maintenance AS maintenance, own.status AS status, own.reason AS reason
        ),
        own.contract AS maturity_of, expiry
    FROM contracts AS whole
    JOIN live.maturity_margins AS own
        ON (own.night, own.contract, own.side, own.currency) = ($night, whole.contract, whole.side, whole.currency)
)
ORDER BY maturity_of IS NOT NULL, instrument, main DESC, maturity_of, expiry, contract, side;
