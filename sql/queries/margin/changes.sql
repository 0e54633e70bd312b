-- Each margin in force after a night, beside the one that it follows, if that was in the same unit.
WITH in_force AS (
    SELECT *, coalesce(contract, instrument) AS name
    FROM live.margins_in_force($night)
    WHERE instrument IN (SELECT instrument FROM live.states WHERE night = $night)
),
eve AS (
    SELECT instrument, max(margin.as_of) AS as_of
    FROM live.margins AS margin JOIN (SELECT DISTINCT instrument, as_of FROM in_force) AS latest USING (instrument)
    WHERE margin.as_of < latest.as_of
    GROUP BY instrument
)
SELECT
    in_force.instrument, name, in_force.side, in_force.as_of, in_force.date, in_force.unit,
    in_force.after_override AS initial, in_force.maintenance, in_force.announced,
    previous.after_override AS previous_initial, previous.maintenance AS previous_maintenance
FROM in_force
LEFT JOIN (
    SELECT * FROM live.margins SEMI JOIN eve USING (instrument, as_of)
) AS previous
    ON coalesce(previous.contract, previous.instrument) = name
    AND previous.side = in_force.side AND previous.unit = in_force.unit
ORDER BY ALL;
