-- Row groups are small, so that a worker reads little beyond its own instrument.
COPY (
    SELECT instrument, CAST(date AS TIMESTAMP_MS) AS date, price, change, high, low
    FROM live.series
    ORDER BY instrument, date
) TO $target (FORMAT parquet, ROW_GROUP_SIZE 32768);
