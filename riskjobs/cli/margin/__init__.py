"""The commands about margins and accounts."""
