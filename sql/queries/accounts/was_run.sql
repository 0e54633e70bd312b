-- Whether any run has been stored for the night, which may have left rows to be replaced.
SELECT EXISTS (FROM history.runs WHERE as_of = $night);
