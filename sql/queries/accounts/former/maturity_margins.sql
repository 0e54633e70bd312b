-- What each maturity paid on the night before, unless a person had set it.
SELECT contract, maturity, side, initial
FROM live.maturity_margins
WHERE night = (SELECT max(night) FROM live.maturity_margins WHERE night < $night) AND status <> 'override';
