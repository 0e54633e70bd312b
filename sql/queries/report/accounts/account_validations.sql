-- The latest validation of standard portfolios that was there on the night.
SELECT * EXCLUDE (version)
FROM live.account_validations
WHERE night <= (SELECT max(night) FROM subjects)
QUALIFY night = max(night) OVER ()
ORDER BY contracts, portfolio, side;
