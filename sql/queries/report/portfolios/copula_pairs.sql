SELECT instrument, pair.model, asset, other, pair.tau, pair.lower_tail, pair.upper_tail, pair.opposite_tail
FROM live.copula_pairs AS pair
JOIN live.copulas USING (instrument, as_of, model)
JOIN subjects USING (instrument)
WHERE as_of = last_date AND leads
ORDER BY instrument, pair.tau DESC, asset, other;
