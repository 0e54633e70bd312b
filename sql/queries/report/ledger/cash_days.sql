-- A day whose cash the ledger kept, if there has been one by the night.
SELECT day FROM live.ledger_days WHERE cash AND night <= (SELECT max(night) FROM subjects) ORDER BY day LIMIT 1;
