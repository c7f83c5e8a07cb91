"""The cells that cover a density of starts, graded towards its jumps and the boundaries.

A *place* counts the panels from its start, so that it can resolve a jump of the field.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from resetting.model.laws.by_position import RateField
from resetting.model.regions import FieldRegion
from resetting.numerics.arrays import Array, ArrayFunction, ArrayPair
from resetting.numerics.chebyshev import gauss_rule
from resetting.numerics.panels import TooFineError
from resetting.numerics.pieces import smooth_edges
from resetting.theory.engines.diffusion.half_line import RATE_TOLERANCE, series_at
from resetting.theory.engines.elimination import graded

_MOST_CELLS = 20_000
_MOST_PARTS = 16
_PROBES = 8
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


@dataclass(frozen=True, eq=False)
class Mesh:
    region: FieldRegion
    reset_rate: RateField | None
    resolution: MeshResolution

    @property
    def rate(self) -> ArrayFunction:
        return self.reset_rate or np.zeros_like

    @cached_property
    def _panels(self) -> ArrayPair:
        """Their edges, as places and as positions."""
        lower, upper = (side.panels.edges for side in self.region.tabulated_field.sides)
        return np.arange(1.0 - lower.size, upper.size), np.append(lower[:0:-1], upper)

    def x(self, places: Array) -> Array:
        return np.interp(places, *self._panels)

    def place(self, x: Array) -> Array:
        return np.interp(x, self._panels[1], self._panels[0])

    def widths(self, edges: Array) -> Array:
        places, x = self._panels
        return np.diff(edges) * np.diff(x)[(np.floor(edges[:-1]) - places[0]).astype(int)]

    def local(self, places: Array) -> tuple[Array, Array, Array]:
        """x, Φ′ and D. Each row lies within one panel."""
        slope, log_D = np.empty((2, *places.shape))
        for side in self.region.tabulated_field.sides:
            rows = side.direction * places.mean(axis=1) > 0
            outwards = side.direction * places[rows]
            panel = np.minimum(outwards.mean(axis=1).astype(int), side.panels.widths.size - 1)
            within = 2 * (outwards - panel[:, None]) - 1
            slope[rows] = side.direction * series_at(side.panels.slope[panel], within)
            log_D[rows] = series_at(side.panels.log_D[panel], within)
        return self.x(places), slope, np.exp(log_D)

    @cached_property
    def _start_edges(self) -> Array:
        return np.unique(np.clip(self.region.edges, *self._panels[1][[0, -1]]))

    @property
    def span(self) -> Array:
        """The lowest and the highest start."""
        return self._start_edges[[0, -1]]

    @cached_property
    def times(self) -> Array:
        """That diffusion takes over each length of the problem."""
        field = self.region.tabulated_field
        lengths = np.array([field.scale, math.sqrt(self.region.law.moments[1])])
        return field.time_scale * (lengths / field.scale) ** 2

    @property
    def first_time(self) -> float:
        return _INSTANT * float(self.times.min())

    @cached_property
    def _layers(self) -> Array:
        """Where the density has a layer that is as thin as the time is short."""
        region = self.region
        sides = region.tabulated_field.sides
        points = [region.shifted(region.law.jumps), self._panels[1][[0, -1]]]
        points += [side.panels.edges[:-1][side.panels.is_jump] for side in sides]
        points += [np.array(self.reset_rate.break_points() if self.reset_rate else [])]
        found = np.concatenate(points)
        return found[(found >= self.span[0]) & (found <= self.span[1])]

    @cached_property
    def edges(self) -> Array:
        """As places."""
        field, ratio = self.region.tabulated_field, self.resolution.ratio
        finest = field.scale * math.sqrt(self.first_time / field.time_scale) / 4
        distances = finest * ratio ** np.arange(
            math.log(max(np.ptp(self.span) / finest, 1), ratio) + 1
        )
        breakpoints = np.append(self.span, graded(np.unique(self._layers), distances))
        middle = self._start_edges[np.argsort(-self.region.pdf(self._start_edges))[:7]]
        places = np.union1d(self._panels[0], self.place(np.append(breakpoints, middle)))
        low, high = self.place(self.span)
        places = places[(places >= low) & (places <= high)]
        edges = smooth_edges(lambda at: self.rate(self.x(at)), places, RATE_TOLERANCE, _MOST_CELLS)
        while edges is not None and edges.size <= _MOST_CELLS:
            parts = np.clip(np.ceil(self._rises(edges) / self.resolution.rise), 1, _MOST_PARTS)
            counts = np.append(0, np.cumsum(parts))
            finer = np.unique(np.interp(np.arange(counts[-1] + 1), counts, edges))
            if finer.size == edges.size:
                return edges
            edges = finer
        raise TooFineError(reason=_TOO_MANY)

    def _rises(self, edges: Array) -> Array:
        x, slope, D = self.local(gauss_rule(edges[:-1], edges[1:], _PROBES)[0])
        pace = np.abs(slope) + np.sqrt(self.rate(x) / D)
        starts = self.region.pdf(x)
        logs = np.log(np.where(starts > 0, starts, starts.max(axis=1, keepdims=True)) + 1e-300)
        rises = pace.max(axis=1) * self.widths(edges) + np.ptp(logs, axis=1)
        return np.where(starts.max(axis=1) < _RARE * starts.max(), rises / 2, rises)
