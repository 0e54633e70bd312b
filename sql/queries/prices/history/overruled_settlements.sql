-- Settlements that another source has since corrected.
SELECT instrument, date, contract, earlier.settle, earlier.source, current.source AS new_source
FROM history.settlements AS earlier
JOIN live.settlements AS current USING (instrument, date, contract)
WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[]))) AND earlier.superseded IS NOT NULL
    AND earlier.settle != current.settle AND earlier.source != current.source
ORDER BY instrument, date;
