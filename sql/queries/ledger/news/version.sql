-- The run that first settled the night.
SELECT max(version) FROM live.ledger_days WHERE night = $night;
