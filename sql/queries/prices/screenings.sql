SELECT instrument, terms FROM live.screenings;
