-- The day of each subject's latest diagnostics, if they are recent and `arch` disputed none of its fits.
SELECT instrument, as_of
FROM (
    SELECT instrument, max(as_of) AS as_of
    FROM live.diagnostics
    WHERE as_of BETWEEN CAST($night AS DATE) - 14 AND $night
    GROUP BY instrument
)
ANTI JOIN (FROM live.cross_checks WHERE verdict = 'disagrees') USING (instrument, as_of);
