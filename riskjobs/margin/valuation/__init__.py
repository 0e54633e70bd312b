"""Markets, and what a product is worth in one."""
