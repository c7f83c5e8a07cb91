"""Integrals over all times."""

from math import inf
from typing import Any

import numpy as np

from resetting.numerics.arrays import Array, ArrayFunction, OfTwoArrays
from resetting.numerics.chebyshev import Basis, halved, last_terms
from resetting.numerics.panels import mesh, tabulate

# The share of an integral that one panel may misplace.
_FLOOR = 1e-16
_BASIS = Basis.extrema(16, inset=1e-12)
_MOST_HALVINGS = 50
# Multiples of the last breakpoint to which a function is followed, until it has died out.
_REACHES = 2.0 ** np.array([2, 8, 16, 128])
# A transform follows its function until it is damped by e to this power.
E_FOLDINGS = 28.0
# Gauss's rule takes this much of a wave's phase in a cell.
RADIANS = 18.0


def integrate(
    function: ArrayFunction,
    breakpoints: Array,
    end: float = inf,
    tolerance: Any = 1e-10,
) -> Any:
    """∫₀^end of a function of shape (..., times), which must converge.

    `breakpoints` are the times near which it has features, and all those at which it jumps.
    """
    if end < inf:
        return tabulate(function, mesh(breakpoints, end), tolerance, _FLOOR, inf).masses.sum(
            axis=-1
        )
    total = np.zeros(())
    start = 0.0
    for far in max(breakpoints.max(), 1e-100) * _REACHES:
        edges = np.append(mesh(np.append(breakpoints, start), far / 4), [far / 2, far])
        edges = edges[edges >= start]
        known = abs(total)[..., None]
        curve = tabulate(function, edges, tolerance, _FLOOR, inf, size=known)
        parts = np.add.reduceat(curve.masses, curve.edges.searchsorted(edges[:-1]), axis=-1)
        total = total + parts.sum(axis=-1)
        before = parts[..., -2]
        last = parts[..., -1]
        start = far
        if np.all(abs(last) + abs(before) <= _FLOOR * abs(total)):
            return total
    # This far out only a power law is left, whose octaves form a geometric series.
    return total + np.where(abs(last) < abs(before), last * last / (before - last), 0)


def is_on_a_vertical_line(s: Array, edge: float = 0.0) -> bool:
    """Right of the `edge`, as the terms of a Fourier series are."""
    return bool(s.size > 1 and s.real.min() == s.real.max() > edge and s.imag.any())


def integrate_each(
    function: OfTwoArrays,
    arguments: Array,
    edges: Array,
    tolerance: float,
    floors: Array,
) -> Array:
    """∫ function(argument, z) dz ≥ 0 for each argument, over its own row of rising `edges`.

    Each is held to the relative `tolerance`, or to its absolute floor.
    """
    rows, columns = np.nonzero(np.diff(edges) > 0)
    low = edges[rows, columns]
    high = edges[rows, columns + 1]
    total = np.zeros(arguments.size)
    for _ in range(_MOST_HALVINGS):
        values = function(arguments[rows, None], _BASIS.on(low, high))
        series = values @ _BASIS.to_series * (high - low)[:, None]
        parts = series @ _BASIS.means
        whole = total + np.bincount(rows, abs(parts), arguments.size)
        is_rough = last_terms(series) > tolerance * whole[rows] + floors[rows]
        if not is_rough.any() or rows.size > 500 * arguments.size:
            break
        total += np.bincount(rows, parts * ~is_rough, arguments.size)
        low, high = halved(low[is_rough], high[is_rough])
        rows = np.tile(rows[is_rough], 2)
    return whole
