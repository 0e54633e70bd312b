"""The money core: pure functions from forecasts, policies and positions to margins, entries and calls."""
