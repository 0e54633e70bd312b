"""The weekly validation over all history."""
