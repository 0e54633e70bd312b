SELECT run, as_of FROM runs WHERE kind = 'night' ORDER BY run;
