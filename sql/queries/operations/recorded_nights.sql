-- Each version of a night, and each step of its recovery, oldest first.
SELECT as_of, run, kind, input_hash FROM runs WHERE kind IN ('night', 'recovery') ORDER BY run;
