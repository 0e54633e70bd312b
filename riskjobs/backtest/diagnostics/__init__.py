"""A close look at one window: its returns, residuals and parameters."""
