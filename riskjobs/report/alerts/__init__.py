"""What a night asks of its reader. A kind of alert is one decorated function in the file on its subject."""
