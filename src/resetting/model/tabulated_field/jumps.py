"""Jumps of U and D. Each becomes a thin panel, a few floats wide, with an even slope."""

import numpy as np

from resetting.model.field import Field
from resetting.numerics.arrays import Array, ArrayFunction, finite_or_zero
from resetting.numerics.chebyshev import panel_ends

_FLOATS_WIDE = 4
# A thin panel's width at x = 0, in units of the tabulated field's scale.
_WIDTH_AT_ZERO = 1e-30
# A smaller change, relative to the value, is rounding.
_LEAST_JUMP = 1e-10
# A jump is this many times the change beside it. A pole is not.
_ABRUPTNESS = 1e3
# Enough halvings to close in on one float, or on the thin panel at 0.
_HALVINGS = 130
# A change that has shrunk by this factor on halving is that of a continuous function.
_SHRUNK = 0.02


def _curves(field: Field) -> list[ArrayFunction]:
    """Those whose jumps matter. A drift may jump freely, since it is integrated."""
    return [lambda x: np.log(field.D(x)), *([field.force] if field.is_potential else [])]


def _thin_width(x: Array, scale: float) -> Array:
    return np.maximum(_FLOATS_WIDE * np.spacing(abs(x)), _WIDTH_AT_ZERO * scale)


def jumps_between(field: Field, inner: Array, outer: Array) -> Array:
    """Whether the field jumps between each pair of places, which lie a thin panel's width apart."""
    step = outer - inner
    found = np.zeros(inner.shape, bool)
    for curve in _curves(field):
        before, first, last, after = curve(np.array([inner - step, inner, outer, outer + step]))
        beside = np.fmin(abs(first - before), abs(after - last))
        least = _LEAST_JUMP * (1 + abs(first)) + _ABRUPTNESS * beside
        found |= np.isfinite(last) & (abs(last - first) > least)
    return found


def thin_edges(field: Field, places: Array, scale: float) -> Array:
    """The other edge of each thin panel that begins or ends at one of the `places`."""
    width = _thin_width(places, scale)
    others = np.append(places - width, places + width)
    return others[jumps_between(field, np.tile(places, 2), others)]


def is_thin(field: Field, edges: Array, scale: float) -> Array:
    inner, outer = panel_ends(edges)
    found = abs(outer - inner) <= 2 * _thin_width(inner, scale)
    found[found] = jumps_between(field, inner[found], outer[found])
    return found


def split_positions(field: Field, nodes: Array, places: Array) -> Array:
    """The `places` at which to split each panel, moved to any jump between two of its `nodes`."""
    for curve in _curves(field):
        changes = finite_or_zero(abs(np.diff(curve(nodes))))
        largest = changes.max(axis=1)
        rows = np.flatnonzero(largest > _LEAST_JUMP)
        steepest = changes[rows].argmax(axis=1)
        inner, outer = nodes[rows, [steepest, steepest + 1]]
        for _ in range(_HALVINGS):
            x = np.array([inner, (inner + outer) / 2, outer])
            before, after = abs(np.diff(curve(x), axis=0))
            persists = np.maximum(before, after) > _SHRUNK * largest[rows]
            rows = rows[persists]
            inner, outer = np.where(before >= after, x[:2], x[1:])[:, persists]
            if np.all(abs(outer - inner) <= np.spacing(abs(inner))):
                break
        places[rows] = np.maximum(inner, outer)
    return places
