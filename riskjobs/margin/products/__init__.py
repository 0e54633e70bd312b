"""What can be held, and what it is called."""
