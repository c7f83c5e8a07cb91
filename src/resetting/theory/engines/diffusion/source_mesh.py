"""The cells that cover a density of starts, graded towards its jumps and the boundaries.

A *place* counts the panels from its start, so that it can resolve a jump of the field.
"""

import math
from math import inf
from typing import NamedTuple

import numpy as np

from resetting.model.laws.by_position import RateField
from resetting.model.regions import FieldRegion
from resetting.numerics.arrays import ENDS, Array, Arrays
from resetting.numerics.chebyshev import Basis, series_values
from resetting.numerics.panels import TooFineError
from resetting.numerics.pieces import smooth_edges, subdivided
from resetting.theory.engines.diffusion.half_line import RATE_TOLERANCE
from resetting.theory.engines.elimination import graded

_MOST_CELLS = 20_000
_MOST_PARTS = 16
_PROBES = Basis.gauss(8)
# Tables begin at this share of the shortest time of the problem.
_INSTANT = 1e-10
# Where the starts are this many times rarer than at their peak, a cell may rise twice as much.
_RARE = 1e-20
_TOO_MANY = (
    f"the force or the reset rate changes too fast within the range of x_reset: over {_MOST_CELLS} "
    "cells would be needed; narrow x_reset, or smooth the steepest parts"
)


class MeshResolution(NamedTuple):
    """The difference of two is the estimate of the error."""

    degree: int
    ratio: float  # of the distances of successive edges from a jump
    rise: float  # across a cell: of Φ, and of the exponents of the starts' density and the resets


FINE = MeshResolution(14, 2.4, 4.0)
COARSE = MeshResolution(13, 2.55, 4.3)


class Mesh:
    """`span` has the lowest and the highest start. The `edges` of the cells are places."""

    def __init__(self, region: FieldRegion, rate: RateField, resolution: MeshResolution) -> None:
        self.region = region
        self.rate = rate
        self.resolution = resolution
        field = region.tabulated_field
        self._places, self._x = field.numbered_edges
        ends = self._x[ENDS]
        starts = np.unique(region.edges.clip(*ends))
        self.span = span = starts[ENDS]
        spread = math.sqrt(region.law.moments[1]) / field.scale
        # That diffusion takes over the spread of the starts.
        self.spreading_time = field.time_scale * spread**2
        self.first_time = _INSTANT * min(field.time_scale, self.spreading_time)

        # Here the density has a layer that is as thin as the time is short.
        jumps = (side.panels.edges[:-1][side.panels.is_jump] for side in field.sides)
        layers = np.r_[region.carried(region.law.jumps), ends, *jumps, rate.break_points()]
        layers = np.unique(layers[layers == layers.clip(*span)])
        finest = field.scale * math.sqrt(self.first_time / field.time_scale) / 4
        count = math.log(max(np.ptp(span) / finest, 1), resolution.ratio) + 1
        near_layers = graded(layers, finest * resolution.ratio ** np.arange(count))
        middle = starts[np.argsort(-region.pdf(starts))[:7]]
        places = np.append(self._places, self.place(np.r_[span, near_layers, middle]))
        self.edges = self._refined(np.unique(places.clip(*self.place(span))))

    def x(self, places: Array) -> Array:
        return np.interp(places, self._places, self._x)

    def place(self, x: Array) -> Array:
        return np.interp(x, self._x, self._places)

    def cells(self, edges: Array, basis: Basis) -> Arrays:
        """Their widths, as a column. Then x, Φ′ and D at the nodes of the `basis` in each."""
        lower, upper = (side.panels for side in self.region.tabulated_field.sides)
        panel = self._places.searchsorted(edges[:-1, None], "right") - 1
        middles = self._places[panel] + 0.5
        places = basis.between(edges)
        within = 2 * np.sign(middles) * (places - middles)  # the series run outwards
        slope = series_values(np.vstack([-lower.slope[::-1], upper.slope]), panel, within)
        log_D = series_values(np.vstack([lower.log_D[::-1], upper.log_D]), panel, within)
        widths = np.diff(edges)[:, None] * np.diff(self._x)[panel]
        return widths, self.x(places), slope, np.exp(log_D)

    def _refined(self, places: Array) -> Array:
        """Until the rate is smooth in each cell, and nothing rises by too much."""
        edges = smooth_edges(lambda at: self.rate(self.x(at)), places, RATE_TOLERANCE, _MOST_CELLS)
        while edges is not None and edges.size <= _MOST_CELLS:
            parts = np.ceil(self._rises(edges) / self.resolution.rise).clip(1, _MOST_PARTS)
            finer = subdivided(edges, parts)
            if finer.size == edges.size:
                return edges
            edges = finer
        raise TooFineError(_TOO_MANY)

    def _rises(self, edges: Array) -> Array:
        widths, x, slope, D = self.cells(edges, _PROBES)
        pace = abs(slope) + np.sqrt(self.rate(x) / D)
        starts = self.region.pdf(x)
        highest = starts.max(axis=1)
        lowest = starts.min(axis=1, where=starts > 0, initial=inf)
        rises = (pace * widths).max(axis=1) + np.log(np.maximum(highest / lowest, 1))
        return np.where(highest < _RARE * highest.max(), rises / 2, rises)
