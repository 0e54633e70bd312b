-- The house first, then those that left most uncovered.
FROM live.account_backtests(live.year_to($night), $night)
ORDER BY account IS NOT NULL, peak_uncovered DESC, account;
