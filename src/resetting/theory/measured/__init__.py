"""Measured run times, whose distribution has a jump at every run."""
