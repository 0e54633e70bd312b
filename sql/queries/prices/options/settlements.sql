SELECT date, expiry, strike, "right", settlement, code, maturity, source
FROM live.option_settlements
WHERE instrument = $instrument AND date BETWEEN $first AND $last;
