"""Positions and collateral into margins, calls and the house's exposure."""
