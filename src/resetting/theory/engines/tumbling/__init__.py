"""The run-and-tumble particle: in time as a sum of waves, and in Laplace space slab by slab."""
