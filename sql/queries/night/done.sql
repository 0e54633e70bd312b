-- The hash of the inputs from which each subject's figures of the night were made.
SELECT instrument, input_hash FROM live.states WHERE night = $night;
