"""Exact steps in any field, by rejection. See docs/simulation.md."""
