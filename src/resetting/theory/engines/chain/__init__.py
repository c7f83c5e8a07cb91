"""Markov chains, by elimination in Laplace space and by sums of positive terms in time."""
