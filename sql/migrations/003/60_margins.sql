-- Format 1 did not say how old the price of a night without one was. It is taken to be the day before's.
UPDATE history.margins SET priced_on = as_of - 1 WHERE NOT priced AND priced_on IS NULL;
