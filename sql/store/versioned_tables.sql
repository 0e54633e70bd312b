SELECT table_name FROM duckdb_columns() WHERE schema_name = 'history' AND column_name = 'superseded';
