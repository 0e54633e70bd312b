SELECT contract, night, price
FROM live.marks
WHERE night = (SELECT max(night) FROM live.marks WHERE night < $night);
