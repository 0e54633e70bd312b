-- Each holding that these portfolios had on the other nights up to `until`, with its sizes as lists by night.
SELECT
    instrument, unit, asset, source, maturity, rank, currency, multiplier, settled_daily, returns,
    list(night) AS nights, list(exposure) AS exposures, list(quantity) AS quantities
FROM live.portfolio_positions
WHERE instrument IN (SELECT unnest(CAST($names AS VARCHAR[])))
    AND night <> $night AND night <= $until AND exposure IS NOT NULL
GROUP BY ALL
ORDER BY instrument, asset;
