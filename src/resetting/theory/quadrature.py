"""Integrals over all times, and expectations under a law."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from resetting.arrays import Array
from resetting.errors import AccuracyWarning
from resetting.model.laws import Law
from resetting.model.scipy_law import ScipyLaw
from resetting.theory.panels import mesh, tabulate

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


def expect(law: Law, function: Callable[[Array], Array], marks: Array) -> Any:
    """E function(T), for T drawn from `law`."""
    low, high = law.support
    if law.is_atom:
        return function(np.array([low]))[..., 0]
    marks = np.append(marks, law.landmarks()) - low
    # A very singular density has weight at times too short for a float.
    instant = np.array([1e-200])
    at_once = float(law.cdf(low + instant)[0])
    if at_once > _FLOOR:
        marks = np.append(marks, instant)

    def mean(function: Callable[[Array], Array]) -> Any:
        later = integrate(
            lambda s: function(low + s) * law.pdf_after_start(s) * (s > instant), marks, high - low
        )
        return later + at_once * function(low + instant)[..., 0]

    if isinstance(law, ScipyLaw) and (missed := abs(mean(np.ones_like) - 1)) > 1e-10:
        message = f"this law's density integrates to 1 only within {missed:.0e}; expect that error"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return mean(function)


def chunks(count: int, size: int = 256) -> Iterator[slice]:
    """Integrands share a mesh within a chunk, which bounds the memory."""
    return (slice(start, start + size) for start in range(0, count, size))
