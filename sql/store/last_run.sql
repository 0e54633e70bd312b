SELECT coalesce(max(run), 0) FROM history.runs;
