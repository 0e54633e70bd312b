"""Forecasts and outcomes into statistical tests, scores and diagnostics."""
