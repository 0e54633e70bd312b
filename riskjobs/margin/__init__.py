"""Forecasts, a policy and positions into money."""
