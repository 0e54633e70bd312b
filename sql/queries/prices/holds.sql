-- Every price that asks for a decision by a night. `contract` names a maturity that is held alone.
SELECT instrument, date, contract, message
FROM findings
WHERE severity = 'hold' AND date <= $as_of
ORDER BY instrument, date, contract NULLS FIRST;
