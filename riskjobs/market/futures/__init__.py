"""Futures contracts and their rolls."""
