-- What a margin hands on to the next night. Each is NULL where it does not apply, and amounts are in `unit`.
ALTER TABLE history.margins ADD COLUMN priced_on DATE;  -- the day of `price`, if the night had none
ALTER TABLE history.margins ADD COLUMN anchor DECIMAL(38, 10);  -- in doubt: the last undoubted margin
ALTER TABLE history.margins ADD COLUMN anchor_exposure DECIMAL(38, 10);  -- and that day's exposure
ALTER TABLE history.margins ADD COLUMN announced DECIMAL(38, 10)[];  -- the margins of the notice period
ALTER TABLE history.margins ADD COLUMN low_days INTEGER;  -- days running on which a fall was due
ALTER TABLE history.margins ADD COLUMN withheld DECIMAL(38, 10);  -- of a rise, by its limit or notice

-- A margin that is being carried stays as it was published, and the next goes back to its anchor.
UPDATE history.margins
SET anchor = found.after_carry, anchor_exposure = found.exposure
FROM (
    SELECT carried.position, sound.after_carry, sound.exposure
    FROM (SELECT rowid AS position, * FROM history.margins WHERE superseded IS NULL AND status = 'carried') AS carried
    ASOF JOIN (
        SELECT *, coalesce(contract, '') AS name FROM history.margins WHERE superseded IS NULL AND status <> 'carried'
    ) AS sound
        ON sound.instrument = carried.instrument AND sound.name = coalesce(carried.contract, '')
        AND sound.side = carried.side AND sound.unit = carried.unit AND sound.size = carried.size
        AND sound.as_of < carried.as_of
) AS found
WHERE margins.rowid = found.position;
