{# ATTACH takes no parameter, so the path is quoted. #}
ATTACH '{{ file | replace("'", "''") }}' AS record (TYPE duckdb{{ ", READ_ONLY" if read_only else "" }});
USE record;
