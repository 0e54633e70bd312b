"""What the house itself stands to lose."""
