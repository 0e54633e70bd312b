-- From which day each account has to be settled again, since a problem was open on the last closed night.
SELECT account, min(day) AS day FROM live.account_problems WHERE night = $closed AND day IS NOT NULL GROUP BY account;
