SELECT instrument, date, factor FROM price_decisions WHERE action = 'adjust' AND date <= $night;
