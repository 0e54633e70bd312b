-- A name for each run, oldest first. Two stores that went separate ways share run numbers, but not times.
SELECT run || '@' || epoch_us(started_at) FROM history.runs ORDER BY run;
