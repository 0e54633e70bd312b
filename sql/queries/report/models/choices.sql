-- The choice of `auto` tonight, and on each charted day on which it changed. Of most days, only the rule is read.
WITH ruled AS (
    SELECT
        instrument, as_of, last_date, unnest(['long', 'short', 'both']) AS side,
        unnest(json_extract_string(state, ['$.long.rule', '$.short.rule', '$.both.rule'])) AS rule
    FROM (
        SELECT instrument, as_of, last_date, fit.state
        FROM live.fits AS fit JOIN subjects USING (instrument)
        WHERE fit.model = 'auto' AND as_of BETWEEN since AND last_date AND as_of >= (SELECT min(since) FROM subjects)
    )
),
shown AS (
    SELECT instrument, side, as_of, rule, lag(rule) OVER (PARTITION BY instrument, side ORDER BY as_of) AS from_rule
    FROM ruled
    WHERE rule IS NOT NULL
    QUALIFY as_of = last_date OR from_rule <> rule
)
SELECT
    instrument, side, as_of, date, state ->> ('$.' || side || '.model') AS model, rule,
    state ->> ('$.' || side || '.reason') AS reason, from_rule
FROM shown JOIN fits USING (instrument, as_of)
WHERE fits.model = 'auto'
ORDER BY instrument, as_of DESC, side;
