SELECT instrument, date, action, price, move, corrected, factor, reason, decided_by, decided_at, contract
FROM live.decisions
WHERE list_contains($instruments, instrument)
ORDER BY instrument, date, contract;
