-- JSON, {test: [statistic, p-value]}, for any test without columns of its own. NULL if there is none.
ALTER TABLE history.backtests ADD COLUMN more_tests VARCHAR;
