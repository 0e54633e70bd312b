"""The stages of a night, as plain functions that the command line and the DAGs both call."""
