"""Where a function of x has to be cut, to be a polynomial on each piece."""

import numpy as np

from resetting.numerics.arrays import Array, ArrayFunction, sums_to
from resetting.numerics.chebyshev import Basis, halved, last_terms, panel_ends

_BASIS = Basis.extrema(12, inset=1e-9)
# Halvings that bring a piece down to the rounding of its place.
_MOST_HALVINGS = 44


def smooth_edges(
    function: ArrayFunction, edges: Array, tolerance: float, most: int
) -> Array | None:
    """Halves pieces until the misfit is that share of the first piece's integral.

    So they close in on a jump or a kink. None if that takes more than the `most` pieces.
    """
    low, high = panel_ends(edges)
    found = edges
    values = function(_BASIS.on(low, high))
    allowed = tolerance * abs(values).max(axis=1) * (high - low)
    for _ in range(_MOST_HALVINGS):
        is_rough = last_terms(values @ _BASIS.to_series) * (high - low) > allowed
        if not is_rough.any():
            break
        low, high = halved(low[is_rough], high[is_rough])
        found = np.union1d(found, low)
        if found.size > most + edges.size:
            return None
        values = function(_BASIS.on(low, high))
        allowed = np.tile(allowed[is_rough], 2)
    return found


def subdivided(edges: Array, parts: Array) -> Array:
    """With each piece cut into so many equal `parts`."""
    counts = sums_to(parts)
    return np.unique(np.interp(np.arange(counts[-1] + 1), counts, edges))
