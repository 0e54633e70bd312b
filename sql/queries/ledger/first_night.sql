SELECT min(day) FROM live.ledger_days;
