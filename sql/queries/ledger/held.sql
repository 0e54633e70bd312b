SELECT instrument, contract, date, price, reason FROM held_prices WHERE date <= $night ORDER BY date;
