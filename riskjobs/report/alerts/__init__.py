"""The alerts of a night. A kind of alert is one decorated function in the file on its subject."""
