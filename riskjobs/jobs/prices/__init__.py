"""Load prices into the store, and record people's decisions on them."""
