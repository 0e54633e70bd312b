SELECT day, arg_max(rules, night) AS rules FROM live.ledger_days WHERE night < $night AND day > $inherited GROUP BY day;
