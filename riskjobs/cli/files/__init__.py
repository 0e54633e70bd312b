"""The commands that work on plain files, without a workspace."""
