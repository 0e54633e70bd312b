"""The morning email and the outbox."""
