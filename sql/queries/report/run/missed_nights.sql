SELECT day FROM live.ledger_days WHERE night IN (SELECT night FROM subjects) AND missed ORDER BY day;
