"""DuckDB and Parquet. The only code that runs SQL, all of which lives in `sql/`."""
