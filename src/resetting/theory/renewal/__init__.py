"""Sums over attempts, in Laplace space and in time."""
