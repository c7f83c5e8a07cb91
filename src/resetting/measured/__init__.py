"""Measured runs: their distribution, and the signs that they are no independent sample."""
