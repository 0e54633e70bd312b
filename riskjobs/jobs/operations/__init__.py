"""Running unattended: when nights are due, health, backups and pruning."""
