"""What several families share in fitting: the search for a maximum, bounds and standard errors."""
