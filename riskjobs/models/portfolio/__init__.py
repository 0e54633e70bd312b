"""Several assets at once: their shared days, their dependence, and what a book of them can lose."""
