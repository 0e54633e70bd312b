"""The products that can be held, and their names."""
