SELECT instrument, as_of, lead, failure FROM live.validated WHERE night = $night ORDER BY instrument;
