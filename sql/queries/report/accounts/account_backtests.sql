-- The house first, then those that left most uncovered.
SELECT *
FROM live.account_backtests(
    live.year_to((SELECT max(night) FROM subjects)), (SELECT max(night) FROM subjects)
)
ORDER BY account IS NOT NULL, peak_uncovered DESC, account;
