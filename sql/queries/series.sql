SELECT instrument, date, price, change, high, low FROM live.series ORDER BY instrument, date;
