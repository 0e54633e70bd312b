-- The latest validation that was there on the night.
SELECT
    instrument, as_of, validation.model, side, validation.level, validation.horizon, first_day, n, breaches,
    expected, rejected, rank, kupiec_p, conditional_coverage_p, pinball, pinball_mcs_p, fz0, fz0_mcs_p
FROM validations AS validation JOIN subjects USING (instrument)
WHERE as_of <= last_date
QUALIFY as_of = max(as_of) OVER (PARTITION BY instrument)
ORDER BY instrument, rank;
