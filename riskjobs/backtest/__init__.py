"""Backtests: statistical tests, scores and diagnostics of forecasts against their outcomes."""
