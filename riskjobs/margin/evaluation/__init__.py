"""Whether margins were adequate, and how policies compare."""
