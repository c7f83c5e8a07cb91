"""Jumps of U and D. Each becomes a sliver: a panel a few floats wide, with an even slope."""

from collections.abc import Callable

import numpy as np

from resetting.model.field import Field
from resetting.numerics.arrays import Array

_FLOATS_WIDE = 4
# A sliver's width at x = 0, in units of the landscape's scale.
_WIDTH_AT_ZERO = 1e-30
# A smaller change, relative to the value, is rounding.
_LEAST_JUMP = 1e-10
# A jump is this many times the change beside it. A pole is not.
_ABRUPTNESS = 1e3
# Enough halvings to close in on one float, or on the sliver at 0.
_HALVINGS = 130
# A change that has shrunk by this factor on halving is that of a continuous function.
_SHRUNK = 0.02


def _curves(field: Field) -> list[Callable[[Array], Array]]:
    """Those whose jumps matter. A drift may jump freely, since it is integrated."""
    return [lambda x: np.log(field.D(x)), *([field.force] if field.is_potential else [])]


def _sliver_width(x: Array, scale: float) -> Array:
    return np.maximum(_FLOATS_WIDE * np.spacing(np.abs(x)), _WIDTH_AT_ZERO * scale)


def jumps_between(field: Field, inner: Array, outer: Array) -> Array:
    """Whether the field jumps between each pair of places, which lie a sliver apart."""
    step = outer - inner
    found = np.zeros(inner.shape, bool)
    for curve in _curves(field):
        before, first, last, after = curve(np.array([inner - step, inner, outer, outer + step]))
        beside = np.fmin(np.abs(first - before), np.abs(after - last))
        least = _LEAST_JUMP * (1 + np.abs(first)) + _ABRUPTNESS * beside
        found |= np.isfinite(last) & (np.abs(last - first) > least)
    return found


def sliver_edges(field: Field, places: Array, scale: float) -> Array:
    """The other edge of each sliver that begins or ends at one of the `places`."""
    width = _sliver_width(places, scale)
    others = np.concatenate([places - width, places + width])
    return others[jumps_between(field, np.tile(places, 2), others)]


def is_sliver(field: Field, edges: Array, scale: float) -> Array:
    inner, outer = edges[:-1], edges[1:]
    found = np.abs(outer - inner) <= 2 * _sliver_width(inner, scale)
    if found.any():
        found[found] = jumps_between(field, inner[found], outer[found])
    return found


def split_positions(field: Field, nodes: Array, middles: Array) -> Array:
    """Where to split each panel: at a jump between two of its `nodes`, or else in the middle."""
    places = middles.copy()
    for curve in _curves(field):
        values = curve(nodes)
        changes = np.nan_to_num(np.abs(np.diff(values, axis=1)), posinf=0)
        rows = np.flatnonzero(changes.max(axis=1, initial=0) > _LEAST_JUMP)
        pairs = changes[rows].argmax(axis=1)[:, None] + [0, 1] if rows.size else rows[:, None]
        ends = nodes[rows[:, None], pairs]
        at_ends = values[rows[:, None], pairs]
        for _ in range(_HALVINGS if rows.size else 0):
            middle = ends.mean(axis=1)
            at_middle = curve(middle)
            farther = np.abs(at_ends - at_middle[:, None]).argmax(axis=1)
            replaced = np.arange(rows.size), 1 - farther
            ends[replaced] = middle
            at_ends[replaced] = at_middle
            persists = np.ptp(at_ends, axis=1) > _SHRUNK * changes[rows].max(axis=1)
            rows = rows[persists]
            ends = ends[persists]
            at_ends = at_ends[persists]
            if np.all(np.ptp(ends, axis=1) <= np.spacing(np.abs(ends[:, 0]))):
                break
        if rows.size:
            places[rows] = ends.max(axis=1)
    return places
