-- Every maturity's prices, with the one behind the contract's margin, and the factor of any adjustment.
SELECT
    instrument, date, own.contract, expiry, settle, coalesce(own.contract = series.contract, false) AS followed,
    factor
FROM settlements AS own
LEFT JOIN live.series USING (instrument, date)
LEFT JOIN (
    SELECT instrument, date, any_value(factor) AS factor FROM price_decisions WHERE action = 'adjust' GROUP BY ALL
) USING (instrument, date)
WHERE date <= $night
ORDER BY instrument, date, expiry;
