SELECT own.* EXCLUDE (as_of, version)
FROM live.portfolios AS own
JOIN subjects ON subjects.instrument = own.instrument AND own.as_of = last_date
ORDER BY own.instrument;
