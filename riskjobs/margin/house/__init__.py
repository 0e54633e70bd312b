"""The house's own risk: stress tests, the default fund and what-ifs."""
