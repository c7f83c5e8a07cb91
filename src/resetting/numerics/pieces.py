"""Where a function of x has to be cut, to be a polynomial on each piece."""

import numpy as np

from resetting.numerics.arrays import Array, ArrayFunction
from resetting.numerics.chebyshev import Basis, last_terms

_BASIS = Basis.extrema(12, inset=1e-9)
# Halvings that bring a piece down to the rounding of its place.
_MOST_HALVINGS = 44


def smooth_edges(
    function: ArrayFunction, edges: Array, tolerance: float, most: int
) -> Array | None:
    """Halves pieces until the misfit is that share of the first piece's integral.

    So they close in on a jump or a kink. None if that takes more than the `most` pieces.
    """
    low = edges[:-1]
    high = edges[1:]
    found = [edges]
    allowed = None
    for _ in range(_MOST_HALVINGS):
        values = function(_BASIS.on(low, high))
        if allowed is None:
            allowed = tolerance * np.abs(values).max(axis=1) * (high - low)
        is_rough = last_terms(values @ _BASIS.to_series) * (high - low) > allowed
        low = low[is_rough]
        high = high[is_rough]
        middle = (low + high) / 2
        found.append(middle)
        if sum(map(len, found)) > most + edges.size:
            return None
        if not middle.size:
            break
        low, high = np.append(low, middle), np.append(middle, high)
        allowed = np.tile(allowed[is_rough], 2)
    return np.unique(np.concatenate(found))
