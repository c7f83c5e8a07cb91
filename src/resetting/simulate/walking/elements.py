"""An interval cut into finite elements, with polynomials in the scale coordinate s = ∫ e^ψ dy.

In s the motion has no drift: it is a wire whose resistance is ds and whose mass is dm = e^(−ψ) dy.
So jumps, cusps and singular ends need no treatment of their own, and the chance and the mean time
of an exit are exact at the elements' edges.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from resetting.numerics.arrays import Array
from resetting.simulate.walking.line import Border, Line

DEGREE = 8
# Gauss points in a cell. An element has one cell or more, and the field is smooth within each.
POINTS = 12
# An interval has at least this many elements, and the height changes by this much within one.
_LEAST_ELEMENTS = 8
_RISE = 1.0
# Narrower elements, as a share of the interval, take too little time to be told apart.
_NARROW = 1e-4
# Nor does it matter how a path moves this many kT above the rest of the interval.
_UNVISITED = 40.0
# Above this, in kT, a height is a wall, and its exponential would overflow in a product.
_HIGHEST = 300.0
# Only in an interval that is crossed in no time does the height change by more.
_MOST_CELLS = 2000

_NODES, _WEIGHTS = legendre.leggauss(POINTS)
SHARES = (_NODES + 1) / 2
WEIGHTS = _WEIGHTS / 2
# From the values at a cell's Gauss points to Legendre series, and to integrals from its first edge.
TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, POINTS - 1)).T
_TO_INTEGRALS = TO_SERIES @ legendre.legval(_NODES, legendre.legint(np.eye(POINTS), lbnd=-1)) / 2
_ORDERS = np.arange(1, DEGREE)
_SLOPES = legendre.legder(np.eye(DEGREE))[:, 1:]


@dataclass(frozen=True, eq=False)
class Elements:
    """Arrays have a row for each cell, and a column for each of its Gauss points."""

    cells: Array  # the places of their edges
    starts: Array  # the first cell of each element, and the number of cells
    scale: Array  # ds / d(share of the cell)
    mass: Array  # dm, with Gauss' weights
    ends: tuple[float, float]  # the resistances beyond the interval

    @classmethod
    def of(cls, line: Line, lower: Border, upper: Border, breaks: Array) -> "Elements":
        """`breaks` are further places at which an element should end."""
        cells, edges = _cut(line, lower, upper, breaks)
        places = cells[:-1, None] + np.diff(cells)[:, None] * SHARES
        lengths = line.pace(places) * np.diff(cells)[:, None]
        heights = line.height(places)
        # Only differences count, and from this level none overflows.
        level = -np.max(np.log(lengths) - heights)
        heights = np.minimum(heights - level, _HIGHEST)
        mass = np.exp(-heights) * lengths * WEIGHTS
        first, last = heights[0, 0], heights[-1, -1]
        just_inside = np.nextafter(cells[[0, -1]], [math.inf, -math.inf])
        at_ends = np.minimum(line.height(just_inside) - level, _HIGHEST)
        mass[0, 0] += lower.mass * math.exp(-first)
        mass[-1, -1] += upper.mass * math.exp(-last)
        below, above = np.exp(at_ends) * [lower.resistance, upper.resistance]
        starts = np.searchsorted(cells, edges)
        return cls(cells, starts, np.exp(heights) * lengths, mass, (below, above))

    @property
    def places(self) -> Array:
        return self.cells[:-1, None] + np.diff(self.cells)[:, None] * SHARES

    @cached_property
    def _element(self) -> Array:
        """Of each cell."""
        return np.repeat(np.arange(self.starts.size - 1), np.diff(self.starts))

    @cached_property
    def _within(self) -> tuple[Array, Array, Array]:
        """Each element's resistance, and that from each point to its first and its last edge.

        Both are sums, since a difference would lose a point's distance from the foot of a cliff.
        """
        each = self.scale @ WEIGHTS
        behind = self.scale @ _TO_INTEGRALS
        ahead = (self.scale[:, ::-1] @ _TO_INTEGRALS)[:, ::-1]
        for first, stop in zip(self.starts[:-1], self.starts[1:], strict=True):
            if stop - first > 1:
                behind[first + 1 : stop] += np.cumsum(each[first : stop - 1])[:, None]
                ahead[first : stop - 1] += np.cumsum(each[stop - 1 : first : -1])[::-1, None]
        return np.add.reduceat(each, self.starts[:-1]), behind, ahead

    @cached_property
    def _to_the_ends(self) -> tuple[Array, Array]:
        """The resistances from each element's edge to the lower and to the upper exit."""
        resistances = self._within[0]
        below = self.ends[0] + np.append(0, np.cumsum(resistances))
        above = self.ends[1] + np.append(np.cumsum(resistances[::-1])[::-1], 0)
        return below, above

    def exit_chances(self) -> Array:
        """Of leaving at the lower and at the upper end, as a last axis."""
        _, behind, ahead = self._within
        below, above = self._to_the_ends
        below = below[self._element, None] + behind
        above = above[self._element + 1, None] + ahead
        return np.stack([1 / (1 + below / above), 1 / (1 + above / below)], axis=-1)

    def basis(self) -> Array:
        """Functions, as a last axis, that are orthonormal in the energy ∫ (du/ds)² ds.

        That of an edge is harmonic up to it, and falls to 0 across the next element. Those within
        an element are integrals of Legendre polynomials.
        """
        resistances, behind, ahead = self._within
        element = self._element
        below, _ = self._to_the_ends
        onwards = np.append(resistances, self.ends[1])
        rising = behind / resistances[element, None]
        falling = ahead / resistances[element, None]

        edge = np.flatnonzero((below > 0) & (onwards > 0))
        harmonic = (below[element, None] + behind)[..., None] / below[edge]
        if self.ends[0] == math.inf:
            harmonic[:] = 1
        is_before = (element[:, None] < edge)[:, None]
        is_next = (element[:, None] == edge)[:, None]
        of_edges = np.where(is_before, harmonic, is_next * falling[..., None])
        of_edges /= np.sqrt(1 / below[edge] + 1 / onwards[edge])

        slopes = legendre.legvander(np.clip(rising - falling, -1, 1), DEGREE - 2) @ _SLOPES
        size = 2 * rising * falling * np.sqrt(resistances[element, None])
        norms = np.sqrt(2 * _ORDERS + 1) / (_ORDERS * (_ORDERS + 1))
        inner = np.zeros((element.size, POINTS, resistances.size, _ORDERS.size))
        inner[np.arange(element.size), :, element] = size[..., None] * slopes * norms
        return np.concatenate([of_edges, inner.reshape(element.size, POINTS, -1)], axis=-1)


def _cut(line: Line, lower: Border, upper: Border, breaks: Array) -> tuple[Array, Array]:
    """The edges of the cells and of the elements, as places."""
    samples = line.samples
    ends = np.array([lower.place, upper.place])
    even = line.place_of_y(np.linspace(lower.y, upper.y, _LEAST_ELEMENTS + 1))
    even[[0, -1]] = ends
    # Each even part is divided by how much the height changes within it.
    variation = np.interp(even, samples.places, samples.variation)
    parts = np.clip(np.ceil(np.diff(variation) / _RISE), 1, _MOST_CELLS // _LEAST_ELEMENTS)
    levels = np.concatenate(
        [
            first + (last - first) * np.arange(1, count) / count
            for first, last, count in zip(variation[:-1], variation[1:], parts, strict=True)
        ]
    )
    by_height = np.interp(levels, samples.variation, samples.places)
    is_visited = line.height(by_height) < line.height(even[1:-1]).max() + _UNVISITED
    marks = np.concatenate([even, by_height[is_visited], line.corners, breaks])
    marks = np.unique(marks[(marks >= ends[0]) & (marks <= ends[1])])
    # Of those that crowd together, the first and the last remain.
    crowd = np.floor((line.y(marks) - lower.y) / (_NARROW * (upper.y - lower.y)) + 0.5)
    is_new = np.diff(crowd) != 0
    edges = marks[np.append(True, is_new) | np.append(is_new, True)]
    panels = np.arange(math.ceil(ends[0]), ends[1])
    return np.unique(np.concatenate([marks, np.clip(by_height, *ends), panels])), edges
