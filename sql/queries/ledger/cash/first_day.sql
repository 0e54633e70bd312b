SELECT min(day) FROM live.ledger_days WHERE cash AND night < $night;
