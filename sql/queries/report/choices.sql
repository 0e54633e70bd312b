-- The choice of `auto` tonight, and on each charted day on which it changed.
SELECT
    instrument, side, as_of, date, choices.model, rule, choices.reason,
    lag(rule) OVER (PARTITION BY instrument, side ORDER BY as_of) AS from_rule
FROM choices JOIN subjects USING (instrument)
WHERE as_of BETWEEN since AND last_date AND as_of >= (SELECT min(since) FROM subjects)
QUALIFY as_of = last_date OR from_rule <> rule
ORDER BY instrument, as_of DESC, side;
