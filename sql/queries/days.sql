SELECT instrument, as_of, date, input_hash, warm_up FROM live.days ORDER BY instrument, as_of;
