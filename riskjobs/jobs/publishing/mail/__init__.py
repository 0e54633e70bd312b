"""Sending email: the night's messages, alerts and their receipts."""
