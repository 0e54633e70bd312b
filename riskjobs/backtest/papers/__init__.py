"""The five papers, each under its own protocol, on any prices."""
