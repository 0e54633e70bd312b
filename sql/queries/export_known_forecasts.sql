-- For each task, the stored forecasts that it may build on.
COPY (
    SELECT task, as_of, model, side, level, horizon, var, es, spectral, loss, pit, status, reason
    FROM (SELECT * FROM live.forecasts WHERE as_of >= $earliest AND instrument BETWEEN $first AND $last)
    JOIN wanted USING (instrument)
    LEFT JOIN (
        SELECT * FROM live.outcomes SEMI JOIN wanted USING (instrument)
        WHERE as_of >= $earliest AND instrument BETWEEN $first AND $last
    ) USING (instrument, as_of, model, side, level, horizon)
    WHERE as_of >= wanted.since
) TO $target (FORMAT parquet, PARTITION_BY (task), OVERWRITE_OR_IGNORE);
