-- Every maturity's prices, with the one behind the contract's margin.
SELECT instrument, date, own.contract, expiry, settle, coalesce(own.contract = series.contract, false) AS followed
FROM settlements AS own
LEFT JOIN live.series USING (instrument, date)
WHERE date <= $night
ORDER BY instrument, date, expiry;
