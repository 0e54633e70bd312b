"""Where prices come from: the inbox and URLs."""
