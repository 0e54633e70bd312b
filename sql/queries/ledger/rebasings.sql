SELECT instrument, until, factor FROM rebasings;
