"""From fits to published figures: rolling windows, guards, simulation and bootstrap intervals."""
