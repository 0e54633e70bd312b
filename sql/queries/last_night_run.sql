SELECT coalesce(max(run), 0) FROM runs WHERE kind = 'night';
