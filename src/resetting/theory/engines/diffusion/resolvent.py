"""The Laplace transforms of a diffusion, from the two sides of its start.

With u the solution that fits each end, scaled to 1 at the start, and Y the sum of the two outward
fluxes there, the density's transform is e^(−Φ) u / (D Y). The flux at x is divided by Y likewise.
Where the starts have a density, the two sides begin at its ends, and a `SourceTerm` joins them.
"""

import math
import threading
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from resetting.errors import NoLimitError
from resetting.model.laws.by_position import RateField
from resetting.model.tabulated_field import Side, TabulatedField
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.log_table import LogTable
from resetting.numerics.quadrature import chunks
from resetting.numerics.roots import last_true
from resetting.theory.engines.base import ROUGHLY
from resetting.theory.engines.diffusion import sweep
from resetting.theory.engines.diffusion.half_line import HalfLine
from resetting.theory.engines.diffusion.source import SourceTerm

# Values of s that share their steps, and the factor within which the large ones must lie.
_GROUP = 512
_BAND = 100.0
_SLOWEST = 1e-250
# The edge of the spectrum is looked for up to this rate, in units of the field's own.
_FASTEST = 1e30
_RATES_AT_ONCE = 31
# A mode within this share of the continuous spectrum is not told from it.
_NEAR = 1e-7
# No path comes back from a fall this deep, in kT.
_NO_RETURN = 1500.0
# Contours are made finer by one step for each such multiple of √Pe, up to a limit.
_GENTLE = 6.5
_FINEST = 18
# Before this share of the field's own time scale, diffusion from the start is free.
_INSTANT = 1e-22
# A solution underflows once it has fallen by so many powers of ten.
_DECADES = 320.0
# A logarithm is given only where the cuts of the domain change it by less.
_SMALL_CUT = 1e-9


class Resolved(NamedTuple):
    """By point and s, or by s alone. The errors are relative; NaN below the spectrum's edge."""

    density: Array
    flux: Array  # away from the start
    beyond: Array  # the probability of being further from the start
    survival: Array
    resets: Array
    cut_error: Array


@dataclass(frozen=True)
class Points:
    """Places on either side of the start. Those beyond an end are taken at the end."""

    x: Array
    is_upper: Array

    def __getitem__(self, rows: Array | slice) -> "Points":
        return Points(self.x[rows], self.is_upper[rows])


@dataclass(eq=False)
class Resolvent:
    tabulated_field: TabulatedField
    rate: RateField | None = None
    source: "SourceTerm | None" = None
    tables: dict[Any, LogTable] = field(default_factory=dict)  # of mean squares

    @cached_property
    def span(self) -> Array:
        """The lowest and the highest start."""
        return self.source.mesh.span if self.source else np.full(2, self.tabulated_field.start)

    @property
    def instant(self) -> float:
        """Before this time, all that is seen among the starts is a power of t."""
        return (
            self.source.mesh.first_time
            if self.source
            else _INSTANT * self.tabulated_field.time_scale
        )

    def points(self, x: Array) -> Points:
        """The start itself counts to the upper side, unless that has no room."""
        start = self.tabulated_field.start
        return Points(x, x >= start if self.ends.x[1] > start else x > start)

    @cached_property
    def ends(self) -> Points:
        """The targets, and on any other side the last place that is described."""
        sides = self.tabulated_field.sides
        x = [side.end.position if side.end.kind == "target" else side.last for side in sides]
        return Points(np.array(x), np.array([False, True]))

    @cached_property
    def half_lines(self) -> list[HalfLine]:
        land = self.tabulated_field
        pairs = zip(land.sides, self.span, strict=True)
        return [HalfLine(land, side, float(begin), self.rate) for side, begin in pairs]

    @property
    def can_escape(self) -> bool:
        """Whether some paths may go on for ever, far away."""
        return any(half.side.end.is_transient and not half.tail_index for half in self.half_lines)

    def _gained(self, side: Side, values: Array, x: Array) -> Array:
        """What something that grows along a side's edges gains from the nearest start to x."""
        begin = self.span[int(side.direction > 0)]
        far = side.direction * (np.append(x, begin) - self.tabulated_field.start)
        found = np.interp(far, side.distances, values)
        return np.maximum(found[:-1] - found[-1], 0)

    def separation(self, points: Points) -> tuple[Array, Array]:
        """Roughly ∫ dx/√D and the largest |Φ|, from the nearest start to each point."""
        found = np.empty((2, points.x.size))
        for side in self.tabulated_field.sides:
            rows = points.is_upper == (side.direction > 0)
            heights = np.maximum.accumulate(np.abs(side.panels.potentials))
            for row, values in enumerate((side.diffusion_lengths, heights)):
                found[row, rows] = self._gained(side, values, points.x[rows])
        return found[0], found[1]

    def refinement(self, points: Points) -> int:
        """For the contours: a drift on the way to a point narrows the saddle as 1/√Pe."""
        falls = [0.0]
        lengths = [0.0]
        for side in self.tabulated_field.sides:
            far = (side.direction * (points.x - self.tabulated_field.start)).max(initial=0)
            falls.append(
                -np.interp(far, side.distances, np.minimum.accumulate(side.panels.potentials))
            )
            lengths.append(np.interp(far, side.distances, side.diffusion_lengths))
        peclet = max(falls)
        if peclet > _GENTLE**2 and not self.rate:
            peclet = min(peclet, 2 * max(lengths) * math.sqrt(self.decay_rate))
        return int(np.clip(np.ceil(math.sqrt(peclet) / _GENTLE), 1, _FINEST))

    def drift_time(self, points: Points) -> float:
        """Before it, diffusion outweighs the drift all the way to the points."""
        paces = [0.0]
        for side in self.tabulated_field.sides:
            panels = side.panels
            passed = side.distances[:-1] <= (
                side.direction * (points.x - self.tabulated_field.start)
            ).max(initial=0)
            paces.append((panels.node_D * panels.node_slopes**2)[passed].max(initial=0))
        return _GENTLE**2 / (max(paces) + _SLOWEST)

    def at(self, s: Array, points: Points, needed: Array | bool = True) -> Resolved:
        """For a flat array of s. Only the values that are `needed`, by point and s, are right."""
        s = s.astype(complex)
        lengths, heights = self.separation(points)
        needed = needed & (np.outer(lengths, np.sqrt(s).real) < 1000 + heights[:, None])
        is_inside = (points.x > self.span[0]) & (points.x < self.span[1])
        # With u = 1 where each side begins: by quantity and point, and by side and quantity.
        values = np.zeros((3, points.x.size, s.size), complex)
        totals = np.zeros((2, 4, s.size), complex)
        missed = np.zeros((2, s.size))  # of the flux there, by what the cuts leave out
        with quiet():
            for index, half in enumerate(self.half_lines):
                side = half.side
                rows = np.flatnonzero((points.is_upper == (side.direction > 0)) & ~is_inside)
                rows = rows[np.argsort(side.direction * points.x[rows], kind="stable")]
                if math.isinf(side.end.position):  # nothing gets that far
                    rows = rows[side.direction * (points.x[rows] - side.last) < 0]
                x = points.x[rows]
                totals[index], values[:, rows], unsure = self._sweep(half, s, x, needed[rows])
                D = half.diffusivity(x)[:, None]
                values[0, rows] = np.where(D > 0, values[0, rows] / D, 0)
                missed[index] = unsure * np.abs(totals[index, 0])
                if half.alternative:
                    other = self._sweep(half.alternative, s, x[:0], needed[:0])[0]
                    missed[index] += np.abs(other[1:3] - totals[index, 1:3]).sum(axis=0)
            return self._joined(s, points, is_inside, values, totals, missed)

    def log_density(self, x: float, s: Array) -> Array:
        """ln of the density's transform from one start, however small. NaN beyond the panels."""
        point = self.points(np.array([x]))
        half = self.half_lines[int(point.is_upper[0])]
        if half.side.direction * (x - half.side.last) > 0:
            return np.full(s.size, np.nan + 0j)
        start = np.array([self.tabulated_field.start])
        at_start = self.at(s, Points(start, point.is_upper))
        with quiet():
            needed = np.ones((1, s.size), bool)
            totals, _, error = self._sweep(half, s.astype(complex), point.x, needed, math.inf)
            logs = np.log(at_start.density[0] * half.diffusivity(start) / half.diffusivity(point.x))
        return np.where(error + at_start.cut_error < _SMALL_CUT, logs + totals[3], np.nan)

    def _joined(
        self,
        s: Array,
        points: Points,
        is_inside: Array,
        values: Array,
        totals: Array,
        missed: Array,
    ) -> Resolved:
        outflows = totals[:, 0]
        if self.source:
            inside = self.source.solve(s, outflows, points.x[is_inside])
            u, is_stable = inside.at_ends, inside.is_stable
        else:
            u, is_stable = np.tile(1 / outflows.sum(axis=0), (2, 1)), outflows.sum(axis=0).real > 0
        density, flux, staying = values * u[points.is_upper.astype(int)]
        beyond = staying / s
        masses = totals[:, 1] * u / s
        survival = masses.sum(axis=0)
        resets = np.sum(totals[:, 2] * u, axis=0)
        if self.source:
            survival = survival + inside.mass
            resets = resets + inside.resets
            below = masses[0] + inside.mass_below
            density[is_inside] = inside.density
            beyond[is_inside] = np.where(points.is_upper[is_inside, None], survival - below, below)
            flux[is_inside] = np.nan
        error = np.where((s.imag == 0) & ~is_stable, np.nan, np.sum(missed * np.abs(u), axis=0))
        return Resolved(density, flux, beyond, survival, resets, error)

    def _sweep(
        self, half: HalfLine, s: Array, x: Array, needed: Array, decades: float = _DECADES
    ) -> sweep.Swept:
        """Values of s of like size share their steps."""
        found = sweep.Swept(
            np.empty((4, s.size), complex), np.zeros((3, x.size, s.size), complex), np.empty(s.size)
        )
        places = half.places(x)
        counts = np.max(needed * np.arange(1, x.size + 1)[:, None], axis=0, initial=0)
        steps = _room_for_steps(threading.get_ident(), sweep.MOST_STEPS, sweep.ROW)
        bands = np.log(np.maximum(np.abs(s) * self.tabulated_field.time_scale, 1)) // math.log(
            _BAND
        )
        for band in np.unique(bands):
            alike = np.flatnonzero(bands == band)
            for group in (alike[some] for some in chunks(alike.size, _GROUP)):
                asked = places[:, : counts[group].max()].copy(), s[group], counts[group]
                sweep.solve(half.coefficients, half.end, *asked, decades, steps, group, found)
        return found

    def log_reach(self, half: HalfLine) -> float:
        """ln ∫ e^Φ from a target to the start, for the amplitude of that side's power-law tail.

        In general it is ln of D e^Φ × the time spent far out on that side, with Φ = 0 at the start.
        """
        side = half.side
        varies = np.flatnonzero(half.coefficients.later_rate_range[: half.edges.size - 1])
        x = half.edges[varies.max(initial=-1) + 1 :][:1]
        spent = self.at(np.array([self.tiny_rate]), Points(x, np.array([side.direction > 0])))
        with quiet():
            return float(
                np.log(spent.density.real[0, 0] * half.diffusivity(x)[0]) + half.height(x[0])
            )

    @property
    def tiny_rate(self) -> float:
        """An s that stands for the limit s → 0."""
        return 1e-150 / self.tabulated_field.time_scale

    @cached_property
    def decay_rate(self) -> float:
        return self.edge(ROUGHLY)

    @lru_cache(maxsize=64)  # noqa: B019 (resolvents are kept anyway)
    def edge(self, tolerance: float) -> float:
        """λ₀, the edge of the spectrum, from below. Before it, u keeps its sign."""
        land, halves = self.tabulated_field, self.half_lines
        has_power_tail = any(0 < half.tail_index < math.inf for half in halves)
        if has_power_tail or (land.has_equilibrium and not self.rate):
            return 0.0
        points = Points(np.array([_last_well(side) for side in land.sides]), self.ends.is_upper)
        # On an open side, a slower mode belongs only to the place where the panels stop.
        slowest = 1e20 * self.tiny_rate if any(half.is_open for half in halves) else _SLOWEST
        # What has escaped is still reset, at the rate far away.
        escaping = [h.last_rate for h in halves if h.side.end.is_transient and h.tail_index]
        with quiet():
            far = [half.far_rates for half in halves]
            limits = [rates.mean() for rates in far if np.ptp(rates) < _NEAR * rates.min()]
        fastest = min([_FASTEST / land.time_scale, *escaping, *limits])

        def is_right(rates: Array) -> Array:
            return ~np.isnan(self.at(-rates, points).cut_error)

        if fastest > slowest and is_right(np.array([fastest * (1 - max(tolerance, _NEAR))])):
            return fastest
        found = last_true(is_right, slowest, fastest, tolerance, _RATES_AT_ONCE)
        unsettled = [
            rates.min()
            for h, rates in zip(halves, far, strict=True)
            if h.is_too_high and rates.min() < 0.999 * fastest
        ]
        if tolerance < ROUGHLY and 2 * found > min(unsettled, default=math.inf):
            raise NoLimitError(
                "the slowest mode lies far up a potential whose slope has not settled, so its rate "
                "is not known; use the function of time at late times"
            )
        return found * (found > slowest)


@lru_cache(maxsize=8)
def _room_for_steps(thread: int, *shape: int) -> Array:
    """Each thread keeps its own, since fresh memory costs more than a short sweep."""
    return np.empty(shape)


def _last_well(side: Side) -> float:
    """So far a slow mode could hide behind a fall."""
    panels = side.panels
    if side.end.kind == "target":
        return side.end.position
    falling = (panels.node_slopes.min(axis=1) < 0) & (panels.potentials[:-1] > -_NO_RETURN)
    return float(panels.edges[np.flatnonzero(falling).max(initial=-1) + 1])
