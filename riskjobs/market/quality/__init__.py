"""Price screening: which prices are accepted, and which are held for a decision."""
