SELECT instrument, kind, state, reason, last_date, next_date, input_hash
FROM live.states
WHERE night = $night
ORDER BY kind, instrument;
