SELECT * EXCLUDE (night, version) FROM live.postings WHERE night = $night;
