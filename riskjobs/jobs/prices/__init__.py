"""Prices into the store: loading them, and people's decisions on them."""
