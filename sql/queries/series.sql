SELECT instrument, date, price, change FROM live.series ORDER BY instrument, date;
