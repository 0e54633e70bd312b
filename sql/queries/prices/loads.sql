SELECT instrument, source, content, recipe, last_date, notes FROM live.loads;
