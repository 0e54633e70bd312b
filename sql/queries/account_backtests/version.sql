-- The last run that is known to have followed the liquidations.
SELECT max(version) FROM live.liquidations;
