"""`ensemble` and `auto`: the forecast that is published."""
