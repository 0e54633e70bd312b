"""One account's statement, as a page, a CSV and a message."""
