"""Speed, memory and statistical coverage. `make benchmark` runs the first two."""
