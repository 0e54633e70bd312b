-- Only the last month's: a long history of every maturity is large, and an old one moves no figure alone.
SELECT instrument, contract, date, settle FROM settlements WHERE date BETWEEN $night - 31 AND $night;
