"""Poisson jumps, and GARCH driven by another series' jumps."""
