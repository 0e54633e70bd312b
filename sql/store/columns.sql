-- Each table's columns with their types, and its key if it states one.
SELECT
    table_name,
    list(column_name ORDER BY column_index),
    list(data_type ORDER BY column_index),
    any_value(string_split(substr(tables.comment, length('key: ') + 1), ', '))
FROM duckdb_tables() AS tables
JOIN duckdb_columns() USING (database_name, schema_name, table_name)
WHERE schema_name = 'history' AND column_name NOT IN ('version', 'superseded')
GROUP BY table_name;
