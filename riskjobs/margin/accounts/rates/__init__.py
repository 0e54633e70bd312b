"""A night's marks, scenarios and margin rates, which are the same for every account."""
