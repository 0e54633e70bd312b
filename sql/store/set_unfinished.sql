UPDATE store_format SET unfinished = $unfinished WHERE unfinished <> $unfinished;
