"""Historical simulation, plain and filtered, and the models of independent days."""
