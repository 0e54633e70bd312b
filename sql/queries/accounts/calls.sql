-- The calls that a night left open, with those that it found `$met` if they are wanted.
SELECT * EXCLUDE (night, version) FROM live.calls WHERE night = $night AND ($met OR outstanding > 0) ORDER BY account, issued, id;
