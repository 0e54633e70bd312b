"""Predictive distributions, each a batch with one row a day."""
