SELECT min(date), max(date) FROM live.prices WHERE list_contains($instruments, instrument) AND NOT future;
