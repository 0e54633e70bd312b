SELECT column_name, data_type
FROM duckdb_columns()
WHERE schema_name = 'history' AND table_name = $table AND column_name NOT IN ('version', 'superseded')
ORDER BY column_index;
