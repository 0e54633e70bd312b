-- For each `line` of `wanted`, what was charged from `since` to the night, while its unit and size were today's.
-- Each line has two places: its long side, and then its short.
SELECT
    2 * line + CAST(side = 'short' AS INTEGER) AS place, as_of,
    CAST(after_override AS DOUBLE) AS initial, CAST(after_model AS DOUBLE) AS modelled,
    CAST(after_buffer AS DOUBLE) AS buffered
FROM (SELECT * FROM live.margins WHERE as_of BETWEEN $earliest AND $night) AS margin
JOIN wanted
    ON wanted.instrument = margin.instrument AND wanted.name = coalesce(contract, margin.instrument)
    AND wanted.unit = margin.unit AND CAST(wanted.size AS DECIMAL(38, 10)) = margin.size
WHERE as_of >= wanted.since
ORDER BY place, as_of;
