"""The public results, one file for each kind."""
