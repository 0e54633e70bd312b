SELECT day, arg_max(rules, night) AS rules, arg_max(inputs, night) AS inputs
FROM live.ledger_days
WHERE night < $night AND day > $inherited
GROUP BY day;
