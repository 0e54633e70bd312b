SELECT instrument, figures.model, side, var, es, standalone_es, gain, var_error, es_error
FROM live.diversification AS figures JOIN subjects USING (instrument, level, horizon)
WHERE as_of = last_date
ORDER BY instrument, side, figures.model;
