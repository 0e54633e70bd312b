"""A night's results as web pages and as an email. Nothing here reads the store or the clock's date."""
