"""The Laplace transforms of the free motion, from the two sides of its start.

With u the solution that fits each end, scaled to 1 at the start, and Y the sum of the two outward
fluxes there, the density's transform is e^(−Φ) u / (D Y). The flux at x is divided by Y likewise.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from resetting.model.landscape import Landscape, Side
from resetting.model.landscape.survey import IMPASSABLE
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.quadrature import chunks

# Values of s that share their steps.
_GROUP = 128
_SLOWEST = 1e-250


class Resolved(NamedTuple):
    """By point and s, or by s alone. `doubt` is a relative error; NaN below the spectrum's edge."""

    density: Array
    flux: Array  # away from the start
    survival: Array
    doubt: Array


@dataclass(frozen=True)
class Points:
    """Places on either side of the start. Those beyond an end are taken at the end."""

    x: Array
    is_upper: Array

    def __getitem__(self, rows: Array | slice) -> "Points":
        return Points(self.x[rows], self.is_upper[rows])


@dataclass(eq=False)
class Resolvent:
    landscape: Landscape

    def points(self, x: Array) -> Points:
        return Points(x, x >= self.landscape.start)

    @cached_property
    def ends(self) -> Points:
        edges = [side.panels.edges[-1] for side in self.landscape.sides]
        return Points(np.array(edges), np.array([False, True]))

    def separation(self, points: Points) -> tuple[Array, Array]:
        """Roughly ∫ dx/√D and the largest |Φ|, from the start to each point."""
        found = np.empty((2, points.x.size))
        for side in self.landscape.sides:
            rows = points.is_upper == (side.direction > 0)
            far = np.abs(points.x[rows] - self.landscape.start)
            heights = np.maximum.accumulate(np.abs(side.panels.heights))
            for row, values in enumerate((side.diffusion_lengths, heights)):
                found[row, rows] = np.interp(far, side.distances, values)
        return found[0], found[1]

    def fineness(self, points: Points) -> int:
        """For the contours: a drift on the way to a point narrows the saddle as 1/√Pe."""
        falls = [0.0]
        for side in self.landscape.sides:
            far = side.direction * (points.x - self.landscape.start)
            lowest = np.minimum.accumulate(side.panels.heights)
            falls.append(-np.interp(far.max(initial=0), side.distances, lowest))
        length = self.separation(points)[0].max(initial=0)
        peclet = min(max(falls), 2 * length * math.sqrt(self.decay_rate))
        return int(np.clip(np.ceil(math.sqrt(peclet) / 8), 1, 12))

    def at(self, s: Array, points: Points, needed: Array | bool = True) -> Resolved:
        """For a flat array of s. Only the values that are `needed`, by point and s, are right."""
        s, (lengths, heights) = s.astype(complex), self.separation(points)
        needed = needed & (np.outer(lengths, np.sqrt(s).real) < 1000 + heights[:, None])
        values, doubt = np.zeros((2, points.x.size, s.size), complex), np.zeros(s.size)
        totals = np.zeros((2, s.size), complex)
        for side in self.landscape.sides:
            rows = np.flatnonzero(points.is_upper == (side.direction > 0))
            rows = rows[np.argsort(side.direction * points.x[rows], kind="stable")]
            if side.end.kind == "open" or math.isinf(side.end.position):  # nothing gets that far
                rows = rows[side.direction * (points.x[rows] - side.panels.edges[-1]) < 0]
            at_start, values[:, rows], unsure = self._sweep(side, s, points.x[rows], needed[rows])
            totals += at_start
            doubt += unsure * np.abs(at_start[0])
        with quiet():
            flux, kept = totals
            doubt = np.where((s.imag == 0) & ~(flux.real > 0), np.nan, doubt / np.abs(flux))
            D = self.landscape.field.D(np.clip(points.x, *self.ends.x))[:, None]
            density = np.where(D > 0, values[0] / flux / D, 0)
            return Resolved(density, values[1] / flux, kept / flux / s, doubt)

    def _sweep(self, side: Side, s: Array, x: Array, needed: Array) -> tuple[Array, Array, Array]:
        from resetting.theory.free import sweep

        panels, at_start = side.panels, np.empty((2, s.size), complex)
        at_points, doubts = np.zeros((2, x.size, s.size), complex), np.empty(s.size)
        limits = np.array(
            [panels.widths, np.abs(panels.node_slopes).max(axis=1), panels.node_D.min(axis=1)]
        )
        outward = side.direction * panels.edges
        panel = np.searchsorted(outward, side.direction * x, side="right") - 1
        offset = (side.direction * x - outward[panel]) * (panel < panels.widths.size)
        places = np.array([panel, offset]) * (panel >= 0)
        counts = np.max(needed * np.arange(1, x.size + 1)[:, None], axis=0, initial=0)
        steps, order = np.empty((sweep.MOST_STEPS, sweep.ROW)), np.argsort(np.abs(s), kind="stable")
        for group in (order[chunk] for chunk in chunks(s.size, _GROUP)):
            count = counts[group].max()
            edges, depth, doubt = np.full(count, -1), np.full(group.size, -1), np.empty(group.size)
            inner, outer = (
                np.empty((2, group.size), complex),
                np.zeros((2, count, group.size), complex),
            )
            coefficients = limits, panels.slope, panels.log_D, places[:, :count].copy()
            last = sweep.outwards(
                *coefficients, s[group], counts[group], steps, edges, depth, doubt
            )
            if side.end.kind != "open":
                doubt[depth == last] *= 0
            sweep.inwards(steps, last, self._end(side), s[group], edges, depth, doubt, inner, outer)
            at_start[:, group], at_points[:, :count, group], doubts[group] = inner, outer, doubt
        return at_start, at_points, doubts

    def _end(self, side: Side) -> Array:
        """u, the flux, the flux that no target takes, and the mass beyond the last edge."""
        end = side.end
        if end.kind == "wall":
            return np.array([1, 0, 0, end.mass], float)
        if end.kind == "open":
            return np.array([0, 1, 1, 0], float)
        resistance, reactivity = end.scale, self.landscape.reactivity
        if reactivity < math.inf:
            resistance = float(self.landscape.field.D(np.array(end.position))) / reactivity
        return np.array([resistance, 1, 0, end.mass], float)

    @property
    def tiny_rate(self) -> float:
        """An s that stands for the limit s → 0."""
        return 1e-150 / self.landscape.time_scale

    @cached_property
    def decay_rate(self) -> float:
        """λ₀, the edge of the spectrum, from at most 0.1% below. Before it, u keeps its sign."""
        land = self.landscape
        if land.has_equilibrium or any(0 < side.end.tail_index < math.inf for side in land.sides):
            return 0.0
        points = Points(np.array([_last_well(side) for side in land.sides]), self.ends.is_upper)
        rates = np.geomspace(_SLOWEST, 1e30 / land.time_scale, 60)
        for _ in range(4):
            beyond = np.isnan(self.at(-rates, points).doubt)
            beyond[-1] = True
            if (first := int(np.argmax(beyond))) == 0:
                return float(rates[0]) if rates[0] > _SLOWEST else 0.0
            rates = np.geomspace(rates[first - 1], rates[first], 26)
        # On an open side, so slow a mode belongs only to the place where the panels stop.
        is_open = any(side.end.kind == "open" for side in land.sides)
        return 0.0 if is_open and rates[0] < 1e20 * self.tiny_rate else float(rates[0])


def _last_well(side: Side) -> float:
    """So far a slow mode could hide behind a fall."""
    panels = side.panels
    if side.end.kind == "target":
        return float(panels.edges[-1])
    falling = (panels.node_slopes.min(axis=1) < 0) & (panels.heights[:-1] > -IMPASSABLE)
    return float(panels.edges[np.flatnonzero(falling).max(initial=-1) + 1])
