-- The currency of the night's money, if that has been handed on.
SELECT currency FROM live.ledger_days SEMI JOIN settled_nights USING (night) WHERE night = $night LIMIT 1;
