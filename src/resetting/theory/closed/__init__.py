"""Closed forms for exponential resets and rests: the case that the paper solves."""
