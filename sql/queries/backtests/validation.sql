-- The chief columns of a night's validation, best model first.
SELECT
    instrument, side, level, horizon, rank, model, n, missing, breaches, expected,
    kupiec_p, conditional_coverage_p, rejected, mean_var, pinball, pinball_mcs_p, fz0, fz0_mcs_p,
    lopez, blanco_ihle, es_mae, es_rmse
FROM validations
SEMI JOIN (SELECT instrument, as_of FROM live.validated WHERE night = $night) USING (instrument, as_of)
ORDER BY instrument, side, level, horizon, rank;
