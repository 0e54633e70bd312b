"""Positions, trades and their settlement: what each account has made, less what was published before."""
