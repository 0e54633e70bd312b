"""Which prices to believe."""
