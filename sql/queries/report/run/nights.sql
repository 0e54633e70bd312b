SELECT as_of, run FROM runs WHERE kind = 'night' ORDER BY run;
