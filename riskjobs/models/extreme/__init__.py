"""Extreme value theory: peaks over a threshold."""
