"""Functions of time for any model, as sums over pathways."""
