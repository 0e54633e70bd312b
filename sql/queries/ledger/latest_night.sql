-- The latest night that has accounts, or this one if it has them. It is NULL where there is no such night.
SELECT max(night) FROM live.ledger_days WHERE night = coalesce($night::DATE, night);
