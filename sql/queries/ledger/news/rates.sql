-- Each choice of exchange rates that a day has been settled with.
SELECT DISTINCT rules -> 'rates' FROM live.ledger_days WHERE (rules -> 'rates') IS NOT NULL;
