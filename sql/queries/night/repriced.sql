-- The instruments whose accepted prices a run after `run` has changed.
SELECT DISTINCT instrument FROM history.series WHERE version > $run OR superseded > $run;
