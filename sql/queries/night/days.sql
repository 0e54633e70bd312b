-- The stored days of each of the `wanted` instruments and portfolios.
SELECT task, as_of, input_hash, warm_up FROM live.days JOIN wanted USING (instrument);
