"""A study's tables: the theory's, the simulation's, the two side by side, and their checks."""
