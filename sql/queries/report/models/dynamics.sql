-- Each charted day's volatility, regime and jump probabilities, from one model of each family.
WITH shown AS (
    SELECT
        instrument, min(since) AS since, min(last_date) AS last_date,
        first(fit.model ORDER BY list_position(['garch-t', 'gjr-t', 'garch-n'], fit.model), fit.model) AS model
    FROM live.fits AS fit JOIN subjects USING (instrument)
    WHERE as_of = last_date AND regexp_matches(fit.model, '^(e?garch|gjr|fhs|ewma|msgarch|arji)')
    GROUP BY instrument, regexp_extract(fit.model, '^(ewma|msgarch|arji)')
)
SELECT
    instrument, model, as_of,
    TRY_CAST(figures[1] AS DOUBLE) AS volatility,
    100 * TRY_CAST(figures[2] AS DOUBLE) AS turbulence,
    100 * TRY_CAST(figures[3] AS DOUBLE) AS jump_ahead,
    100 * TRY_CAST(figures[4] AS DOUBLE) AS jump_seen
FROM (
    SELECT
        instrument, model, as_of,
        state ->> ['$.volatility', '$.probability_2', '$.jump_probability', '$.filtered_jump_probability'] AS figures
    FROM live.fits JOIN shown USING (instrument, model)
    WHERE as_of BETWEEN since AND last_date AND as_of >= (SELECT min(since) FROM subjects)
)
ORDER BY instrument, model, as_of;
