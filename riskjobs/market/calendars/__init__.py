"""The days on which markets are open."""
