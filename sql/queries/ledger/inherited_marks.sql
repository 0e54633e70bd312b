SELECT contract, price_date AS day, CAST(price AS VARCHAR) AS price FROM live.marks WHERE night = $inherited;
