SELECT break_id, action, price FROM live.break_decisions;
