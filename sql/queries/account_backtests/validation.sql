SELECT * EXCLUDE (night, version)
FROM live.account_validations
WHERE night = $night
ORDER BY contracts, portfolio, side;
