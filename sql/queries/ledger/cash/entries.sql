SELECT * EXCLUDE (night, version) FROM live.cash_entries WHERE night = $night;
