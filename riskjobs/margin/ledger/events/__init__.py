"""What the ledger is told has happened."""
