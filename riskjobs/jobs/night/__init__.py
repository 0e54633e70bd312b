"""The stages of a night's forecasts: plan, compute and commit."""
