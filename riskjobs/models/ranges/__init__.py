"""`range`: a volatility from highs, lows and implied volatility, with weights pooled over many series."""
