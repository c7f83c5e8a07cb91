"""Figures. They are drawn from tables, and compute no physics."""
