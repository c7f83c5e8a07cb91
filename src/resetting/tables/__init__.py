"""A study's tables: the theory's, the simulation's, and the two side by side."""
