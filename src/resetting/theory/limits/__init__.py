"""Limits at long times, for any model."""
