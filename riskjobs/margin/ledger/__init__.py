"""The ledger: it settles positions, trades and cash, and posts what is owed less what was posted before."""
