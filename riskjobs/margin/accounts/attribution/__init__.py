"""What an account's margin is made of, why it changed, and its Greeks."""
