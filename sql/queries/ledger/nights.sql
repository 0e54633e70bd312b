-- The currency of each night that was settled before this one.
SELECT night, any_value(currency) AS currency FROM live.ledger_days WHERE night < $night GROUP BY night;
