"""The data that the report and the email show, prepared from a night's results."""
