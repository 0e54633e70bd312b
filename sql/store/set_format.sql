UPDATE store_format SET version = $version, views = $views;
