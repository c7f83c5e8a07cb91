"""Diffusion in any field, from any start and with any reset rate r(x), solved in Laplace space."""
