"""A quadrature over x that resolves the free propagator at all the times that matter."""

from functools import lru_cache

import numpy as np

from resetting.model.landscape import Side
from resetting.model.propagator import Focus
from resetting.numerics.arrays import Array, quiet
from resetting.theory.free.resolvent import Points, Resolvent

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
# Across a cell Φ changes by at most this much.
_RISE, _MOST_CELLS = 12.0, 250


@lru_cache(maxsize=16)
def space_rule(resolvent: Resolvent, focus: Focus) -> tuple[Array, Array, Array]:
    """The nodes, their weights, and which are the last before a side's end is reached."""
    parts = []
    for side in resolvent.landscape.sides:
        with quiet():
            edges = _edges(resolvent, side, focus)
        half = np.diff(edges)[:, None] / 2
        is_last = np.zeros((half.size, _NODES.size), bool)
        is_last[-1:, -1] = edges[-1] < side.distances[-1]
        x = resolvent.landscape.start + side.direction * (edges[:-1, None] + half * (_NODES + 1))
        parts.append((x.ravel(), (half * _WEIGHTS).ravel(), is_last.ravel()))
    x, weights, is_last = map(np.concatenate, zip(*parts, strict=True))
    return x, weights, is_last


def _edges(resolvent: Resolvent, side: Side, focus: Focus) -> Array:
    """As distances from the start."""
    land, panels = resolvent.landscape, side.panels
    nearest = min(land.spread(focus.shortest), land.scale)
    marks = [side.distances, nearest * 4.0 ** np.arange(-1, 170)]
    for kink in side.direction * (np.array(focus.kinks) - land.start):
        marks.append(kink + kink * np.append(0, np.outer([-1, 1], 8.0 ** -np.arange(1, 5))))
    edges = np.unique(np.clip(np.concatenate(marks), 0, side.distances[-1]))
    edges = edges[: np.searchsorted(edges, _reach(resolvent, side, edges, focus)) + 1]
    if side.end.gap:  # the octaves that hold no weight
        mass = np.cumsum(panels.integrals(np.exp(-panels.node_heights) / panels.node_D)[::-1])[::-1]
        edges = edges[edges <= side.distances[np.sum(mass > 1e-15 * mass[0])]]
    panel = np.searchsorted(side.distances, edges[:-1], side="right") - 1
    rises = np.abs(panels.node_slopes).max(axis=1, initial=0)[panel] * np.diff(edges)
    counts = np.append(0, np.cumsum(np.minimum(rises // _RISE + 1, _MOST_CELLS + 1)))
    most = _MOST_CELLS + (panels.widths.size if land.field.extent[1] < np.inf else 0)
    return np.interp(np.arange(min(counts[-1], most) + 1), counts, edges)


def _reach(resolvent: Resolvent, side: Side, edges: Array, focus: Focus) -> float:
    """By Chernoff's bound, what passes this distance within the longest time does not count."""
    land, exponents = resolvent.landscape, np.array([2, 10, 40, 160])
    points = Points(land.start + side.direction * edges, np.full(edges.size, side.direction > 0))
    flux = resolvent.at(exponents / focus.longest, points).flux.real
    growth = (1 + edges / land.spread(focus.longest)) ** focus.power
    matters = np.min(flux * np.exp(exponents), axis=1) * growth > 1e-15
    return float(edges[min(np.flatnonzero(matters).max(initial=0) + 1, edges.size - 1)])
