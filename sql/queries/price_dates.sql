SELECT min(date) AS earliest, max(date) AS latest
FROM live.prices WHERE list_contains($instruments, instrument) AND NOT future;
