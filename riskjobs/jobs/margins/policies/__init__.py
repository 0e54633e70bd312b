"""Comparisons of margin policies on a contract's history."""
