SELECT tested.* EXCLUDE (night, version)
FROM live.margin_backtests AS tested JOIN subjects USING (instrument, night)
ORDER BY instrument, contract, side = 'both', side;
