SELECT instrument, terms FROM live.screenings WHERE instrument IN (SELECT unnest(CAST($instruments AS VARCHAR[])));
