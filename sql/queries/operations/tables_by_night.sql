-- Each versioned table that has rows of one night, and the column that says of which.
SELECT table_name, max(column_name) FILTER (column_name IN ('night', 'as_of')) AS dated_by
FROM duckdb_columns()
WHERE schema_name = 'history'
GROUP BY table_name
HAVING dated_by IS NOT NULL AND bool_or(column_name = 'superseded');
