-- What one unit of each contract's currency is worth in the house's.
SELECT contract, exchange_rate
FROM live.marks
WHERE night IN (SELECT night FROM subjects) AND exchange_rate > 0;
