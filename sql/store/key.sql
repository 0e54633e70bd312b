SELECT string_split(substr(comment, length('key: ') + 1), ', ')
FROM duckdb_tables()
WHERE schema_name = 'history' AND table_name = $table;
