SELECT * EXCLUDE (night, version) FROM live.ledger_entries WHERE night = $night ORDER BY day, account, contract;
