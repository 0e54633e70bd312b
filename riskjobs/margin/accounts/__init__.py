"""Account margin: from positions and collateral to initial margins, statements and calls."""
