-- Without external access, DuckDB may still write beside the open file. This cannot be undone by a later SET.
SET disabled_filesystems = 'LocalFileSystem';
