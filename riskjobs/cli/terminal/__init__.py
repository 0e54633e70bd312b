"""How commands print tables, notes and progress."""
