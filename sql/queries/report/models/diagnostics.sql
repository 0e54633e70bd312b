-- The latest diagnostics, which are at most a week old.
SELECT own.* EXCLUDE (version)
FROM live.diagnostics AS own JOIN subjects USING (instrument)
WHERE as_of <= last_date AND as_of > (SELECT min(CAST(last_date AS DATE)) - 7 FROM subjects)
QUALIFY as_of = max(as_of) OVER (PARTITION BY instrument)
ORDER BY instrument, series <> 'returns', series, name;
