"""A night's results, and what they ask of the reader."""
