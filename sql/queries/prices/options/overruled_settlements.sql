-- Option settlements that another file has since corrected.
SELECT date, expiry, strike, "right", earlier.settlement, earlier.source, current.source AS new_source
FROM history.option_settlements AS earlier
JOIN live.option_settlements AS current USING (instrument, date, expiry, strike, "right")
WHERE instrument = $instrument AND date BETWEEN $first AND $last AND earlier.superseded IS NOT NULL
    AND earlier.settlement IS DISTINCT FROM current.settlement AND earlier.source != current.source;
