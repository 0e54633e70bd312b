-- The maturity behind each futures instrument's published margin.
SELECT instrument, arg_max(contract, date) FROM live.series WHERE contract IS NOT NULL AND date <= $night GROUP BY instrument;
