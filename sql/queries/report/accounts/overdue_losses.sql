FROM live.overdue_losses((SELECT max(night) FROM subjects)) ORDER BY first_night, contract;
