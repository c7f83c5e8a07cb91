"""Integrals over all times."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from resetting.numerics.arrays import Array
from resetting.numerics.panels import mesh, tabulate

# The share of an integral that one panel may misplace.
_FLOOR = 1e-16


def integrate(
    function: Callable[[Array], Array], marks: Array, end: float = np.inf, tolerance: float = 1e-10
) -> Any:
    """∫₀^end of a function of shape (..., times), which must converge.

    `marks` are the times near which it has features, and all those at which it jumps.
    """
    if end < np.inf:
        return _panel_integrals(function, mesh(marks, end), tolerance).sum(axis=-1)
    top = max(marks.max(), 1e-100)
    for far in top * np.array([2.0**12, 2.0**128]):
        edges = np.append(mesh(marks, far / 4), [far / 2, far])
        parts = _panel_integrals(function, edges, tolerance)
        total, before, last = parts.sum(axis=-1), parts[..., -2], parts[..., -1]
        if np.all(np.abs(last) + np.abs(before) <= _FLOOR * np.abs(total)):
            return total
    # This far out only a power law is left, whose octaves form a geometric series.
    return total + np.where(np.abs(last) < np.abs(before), last * last / (before - last), 0)


def _panel_integrals(function: Callable[[Array], Array], edges: Array, tolerance: float) -> Array:
    curve = tabulate(function, edges, tolerance, _FLOOR, relative_until=np.inf)
    return np.add.reduceat(curve.masses, np.searchsorted(curve.edges, edges[:-1]), axis=-1)


def chunks(count: int, size: int = 256) -> Iterator[slice]:
    """Integrands share a mesh within a chunk, which bounds the memory."""
    return (slice(start, start + size) for start in range(0, count, size))
