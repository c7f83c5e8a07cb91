"""An interval cut into finite elements, with polynomials in the scale coordinate s = ∫ e^ψ dy.

In s the motion has no drift: it is a wire whose resistance is ds and whose mass is dm = e^(−ψ) dy.
So jumps, cusps and singular ends need no treatment of their own, and the chance and the mean time
of an exit are exact at the elements' edges.
"""

import math
from itertools import pairwise
from math import inf

import numpy as np
from numpy.polynomial import legendre

from resetting.numerics.arrays import ENDS, Array, ArrayPair, ArrayTriple, sums_from
from resetting.numerics.chebyshev import Basis
from resetting.simulate.walking.line import Border, LampertiLine

_DEGREE = 8
# Gauss points in a cell. An element has one cell or more, and the field is smooth within each.
GAUSS = Basis.gauss(12)
# An interval has at least this many elements, and the potential changes by this much within one.
_LEAST_ELEMENTS = 8
_RISE = 1.0
# Narrower elements, as a share of the interval, take too little time to be told apart.
_NARROW = 1e-4
# Nor does it matter how a path moves this many kT above the rest of the interval.
_UNVISITED = 40.0
# Above this, in kT, a potential is a wall, and its exponential would overflow in a product.
_HIGHEST = 300.0
# Only in an interval that is crossed in no time does the potential change by more.
_MOST_CELLS = 2000

# The derivatives of the Legendre polynomials, as Legendre series, each over its norm.
_ORDERS = np.arange(1, _DEGREE)
_SLOPES = legendre.legder(np.eye(_DEGREE))[:, 1:] * np.sqrt(2 * _ORDERS + 1)
_SLOPES /= _ORDERS * (_ORDERS + 1)


class Elements:
    """Arrays have a row for each cell, and a column for each of its Gauss points.

    `cells` are the places of the cells' edges, and `mass` is dm with Gauss' weights. `chances` are
    those of leaving at the lower and at the upper end if nothing resets, as a last axis.
    """

    def __init__(self, line: LampertiLine, lower: Border, upper: Border) -> None:
        cells, starts = _cut(line, lower, upper)
        self.cells = cells
        self.places = GAUSS.between(cells)
        lengths = line.pace(self.places) * np.diff(cells)[:, None]
        potentials = line.potential(self.places)
        # Only differences count, and from this level none overflows.
        level = np.min(potentials - np.log(lengths))
        density = np.exp(np.minimum(potentials - level, _HIGHEST))
        masses = lengths * GAUSS.weights
        masses[0, 0] += lower.mass
        masses[-1, -1] += upper.mass
        self.mass = masses / density
        just_inside = np.nextafter(cells[ENDS], [inf, -inf])
        at_ends = np.exp(np.minimum(line.potential(just_inside) - level, _HIGHEST))
        first, last = at_ends * [lower.resistance, upper.resistance]

        self._element = element = np.arange(starts.size - 1).repeat(np.diff(starts))
        resistances, self._behind, self._ahead = _resistances(density * lengths, starts)
        # From each element's edge: across the next element, to the lower exit and to the upper.
        self._onwards = np.append(resistances, last)
        self._below = np.append(first, resistances).cumsum()
        above = sums_from(self._onwards)
        self._to_lower = self._below[element, None] + self._behind
        odds = self._to_lower / (above[element + 1, None] + self._ahead)
        self.chances = 1 / (1 + np.dstack([odds, 1 / odds]))

    def basis(self) -> Array:
        """By Gauss point, functions that are orthonormal in the energy ∫ (du/ds)² ds.

        That of an edge is harmonic up to it, and falls to 0 across the next element. Those within
        an element are integrals of Legendre polynomials.
        """
        element = self._element
        below = self._below
        onwards = self._onwards
        resistance = onwards[element, None]
        rising = self._behind / resistance
        falling = self._ahead / resistance

        edge = np.flatnonzero((below > 0) & (onwards > 0))
        harmonic = self._to_lower[..., None] / below[edge] if below[0] < inf else 1
        own = element[:, None, None]
        of_edges = np.where(own < edge, harmonic, (own == edge) * falling[..., None])
        of_edges /= np.sqrt(1 / below[edge] + 1 / onwards[edge])

        slopes = legendre.legvander(np.clip(rising - falling, -1, 1), _DEGREE - 2) @ _SLOPES
        size = 2 * rising * falling * np.sqrt(resistance)
        inner = np.zeros((*size.shape, onwards.size - 1, _ORDERS.size))
        inner[np.arange(element.size), :, element] = size[..., None] * slopes
        return np.hstack([each.reshape(size.size, -1) for each in (of_edges, inner)])


def _resistances(scale: Array, starts: Array) -> ArrayTriple:
    """Of each element, and from each point to the first and to the last edge of its element.

    Both are sums, since a difference would lose a point's distance from the foot of a cliff.
    """
    each = scale @ GAUSS.weights
    behind = scale @ GAUSS.to_integrals
    ahead = scale @ np.flip(GAUSS.to_integrals)
    for first, stop in pairwise(starts):
        behind[first + 1 : stop] += each[first : stop - 1, None].cumsum(axis=0)
        ahead[first : stop - 1] += each[stop - 1 : first : -1, None].cumsum(axis=0)[::-1]
    return np.add.reduceat(each, starts[:-1]), behind, ahead


def _cut(line: LampertiLine, lower: Border, upper: Border) -> ArrayPair:
    """The places of the cells' edges, and the numbers of those that are elements' edges too."""
    places, *_, variation = line.samples
    ends = lower.place, upper.place
    even = line.place_of_y(np.linspace(lower.y, upper.y, _LEAST_ELEMENTS + 1))
    even[ENDS] = ends
    # Each even part is divided by how much the potential changes within it.
    levels = []
    for first, last in pairwise(np.interp(even, places, variation)):
        parts = min(np.ceil((last - first) / _RISE), _MOST_CELLS // _LEAST_ELEMENTS)
        levels.append(first + (last - first) * np.arange(1, parts) / parts)
    by_rise = np.interp(np.concatenate(levels), variation, places)
    is_visited = line.potential(by_rise) < line.potential(even[1:-1]).max() + _UNVISITED
    breakpoints = np.r_[even, by_rise[is_visited], line.corners, line.rate_breaks(*ends)]
    breakpoints = np.unique(breakpoints.clip(*ends))
    # Of those that crowd together, the first and the last remain.
    crowd = np.floor((line.y(breakpoints) - lower.y) / (_NARROW * (upper.y - lower.y)) + 0.5)
    is_new = np.diff(crowd) != 0
    edges = breakpoints[np.append(True, is_new) | np.append(is_new, True)]
    panels = np.arange(math.ceil(lower.place), upper.place)
    cells = np.unique(np.r_[breakpoints, by_rise.clip(*ends), panels])
    return cells, cells.searchsorted(edges)
