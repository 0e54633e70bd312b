"""Scoring and ranking models against one another."""
