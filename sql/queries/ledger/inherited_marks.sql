SELECT contract, price_date, price FROM live.marks WHERE night = $inherited;
