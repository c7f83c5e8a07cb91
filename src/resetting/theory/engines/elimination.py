"""The compiled solution of a row of nodes, each with a leak and an inflow, for many s at once.

The nodes are eliminated in turn, by sums and products alone, so a small s or a high barrier loses
no digits.
"""

from math import inf

import numpy as np

from resetting.numerics.arrays import Array
from resetting.numerics.compiling import kernel


@kernel
def eliminate(conductances: Array, growth: Array, leaks: Array, inflows: Array) -> None:
    """In place, by node and s: the `inflows` become the solution u, and the `leaks` the pivots.

    The flux from node i to the next is conductances[i] × (u[i] − growth[i] × u[i + 1]).
    """
    shares = conductances
    for i, n in np.ndindex(conductances.shape):
        leak = leaks[i, n]
        leaks[i, n] += conductances[i, n]
        inverse = 1 / leaks[i, n]
        shares[i, n] *= inverse
        leaks[i + 1, n] += shares[i, n] * leak * growth[i]
        inflows[i + 1, n] += shares[i, n] * inflows[i, n]
        inflows[i, n] *= inverse
    inflows[-1] /= leaks[-1]
    for i in range(growth.size - 1, -1, -1):
        inflows[i] += shares[i] * growth[i] * inflows[i + 1]


def graded(points: Array, distances: Array) -> Array:
    """The sorted `points`, and nodes at these distances from each, up to halfway to the next."""
    halfway = np.diff(points, prepend=-inf, append=inf)[:, None] / 2
    below = (points[:, None] - distances)[distances < halfway[:-1]]
    above = (points[:, None] + distances)[distances < halfway[1:]]
    return np.r_[points, below, above]
