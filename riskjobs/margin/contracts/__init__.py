"""One contract's margin: its terms, its policy, and the steps from a forecast to money."""
