"""The prices, fill terms and SPAN files that the margin jobs share."""
