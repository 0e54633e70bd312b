-- The positions that were charged a margin.
SELECT account, contract, quantity FROM live.positions WHERE night = $night AND standalone > 0;
