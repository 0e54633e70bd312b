"""A stored night's report and email."""
