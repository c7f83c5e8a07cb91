"""The Laplace transforms of a diffusion, from the two sides of its start.

With u the solution that fits each end, scaled to 1 at the start, and Y the sum of the two outward
fluxes there, the density's transform is e^(−Φ) u / (D Y). The flux at x is divided by Y likewise.
Where the starts have a density, the two sides begin at its ends, and a `SourceTerm` joins them.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from resetting.errors import NoLimitError
from resetting.model.laws.by_position import RateField
from resetting.model.tabulated_field import Side, TabulatedField
from resetting.numerics.arrays import ZERO, Array, past_the_last
from resetting.numerics.log_table import LogTable
from resetting.numerics.roots import last_true
from resetting.theory.engines.base import ROUGHLY
from resetting.theory.engines.diffusion.equation import FLUX, MASS, RESETS, U
from resetting.theory.engines.diffusion.half_line import HalfLine
from resetting.theory.engines.diffusion.source import Inside, SourceTerm

# The edge of the spectrum is looked for between these rates. The second is in the field's unit.
_SLOWEST = 1e-250
_FASTEST = 1e30
_RATES_AT_ONCE = 31
# A mode within this share of the continuous spectrum is not told from it.
_NEAR = 1e-7
# No path comes back from so far downhill, in kT.
_NO_RETURN = 1500.0
# Contours are made finer by one step for each such multiple of √Pe, up to a limit.
_GENTLE = 6.5
_FINEST = 18
# Before this share of the field's own time scale, diffusion from the start is free.
_INSTANT = 1e-22
# A logarithm is given only where the cuts of the domain change it by less.
_SMALL_CUT = 1e-9
_NEXT_FLOAT = math.nextafter(1, 2)
# Whether each of the two sides is the upper one.
_IS_UPPER = np.array([False, True])


class Approach(NamedTuple):
    """Roughly, what paths meet on their way to each of some places."""

    length: Array  # ∫ dx/√D
    potential: Array  # the largest |Φ|
    descent: Array  # the largest −Φ

    @property
    def first_time(self) -> float:
        """Before it, the density underflows at all of them."""
        return np.min(self.length**2 / (1500 + 8 * self.potential))


class Resolved(NamedTuple):
    """By point and s, or by s alone. The errors are relative; NaN below the spectrum's edge."""

    density: Array
    flux: Array  # away from the start
    beyond: Array  # the probability of being further from the start
    survival: Array
    resets: Array
    cut_error: Array


class Points(NamedTuple):
    """Places on either side of the start. Those beyond an end are taken at the end."""

    x: Array
    is_upper: Array


@dataclass(eq=False)
class Resolvent:
    tabulated_field: TabulatedField
    rate: RateField
    source: SourceTerm | None
    counts_hits: bool = False  # it follows paths all the way into a target, as no density has to

    def __post_init__(self) -> None:
        field = self.tabulated_field
        self.mean_squares: dict[Any, LogTable] = {}  # by point and span of time
        self.tiny_rate = 1e-150 / field.time_scale  # an s that stands for the limit s → 0
        # The lowest and the highest start. Before the `instant`, all among them is a power of t.
        self.span = np.full(2, field.start)
        self.instant = _INSTANT * field.time_scale
        if self.source:
            self.span = self.source.mesh.span
            self.instant = self.source.mesh.first_time
        self.half_lines = [
            HalfLine(field, side, begin, self.rate, self.counts_hits and side.end.absorbs)
            for side, begin in zip(field.sides, self.span, strict=True)
        ]
        self.ends_absorb = [side.end.absorbs for side in field.sides]
        # The targets, and on any other side the last place that is described.
        self.ends = np.where(self.ends_absorb, field.ends, field.span)
        self.targets = Points(self.ends[self.ends_absorb], _IS_UPPER[self.ends_absorb])

    def points(self, x: Array) -> Points:
        """The start itself counts to the upper side, unless that has no room."""
        start = self.tabulated_field.start
        return Points(x, (x >= start) if self.ends[1] > start else (x > start))

    def described(self, x: Array) -> Points:
        """The nearest places at which the density is solved for."""
        return self.points(x.clip(*self.tabulated_field.span))

    @cached_property
    def for_masses(self) -> "Resolvent":
        return replace(self, counts_hits=True)

    @property
    def can_escape(self) -> bool:
        """Whether some paths may go on for ever, far away."""
        return any(half.side.end.is_transient and not half.tail_index for half in self.half_lines)

    def _from_the_start(self, x: Array) -> Array:
        by_side = [
            [
                np.interp(side.direction * x, side.direction * side.panels.edges, row)
                for row in side.approach
            ]
            for side in self.tabulated_field.sides
        ]
        return np.sum(by_side, axis=0)

    def way(self, x: Array) -> Approach:
        """From the nearest start."""
        return Approach(*self._from_the_start(x) - self._from_the_start(x.clip(*self.span)))

    def refinement(self, x: Array) -> int:
        """For the contours: a drift on the way to x narrows the saddle as 1/√Pe."""
        way = Approach(*self._from_the_start(x).max(axis=1, initial=0))
        peclet = way.descent
        if peclet > _GENTLE**2 and not self.rate:
            peclet = min(peclet, 2 * way.length * math.sqrt(self.decay_rate))
        return int(np.clip(np.ceil(math.sqrt(peclet) / _GENTLE), 1, _FINEST))

    @cached_property
    def exit_refinement(self) -> int:
        """For the targets, and the places where the rate of resets changes abruptly."""
        return self.refinement(np.append(self.targets.x, self.rate.break_points()))

    def at(self, s: Array, points: Points, needed: Array | bool = True) -> Resolved:
        """For a flat array of s, where 0 is the limit. Values that are not `needed` are 0."""
        s = np.where(s == 0, self.tiny_rate, s)
        # A round s may be minus a round rate, and the solver divides by their sum.
        s = np.where(s.real < 0, s * _NEXT_FLOAT, s).astype(complex)
        x, is_upper = points
        way = self.way(x)
        needed = needed & (np.outer(way.length, np.sqrt(s).real) < 1000 + way.potential[:, None])
        is_inside = (x > self.span[0]) & (x < self.span[1])
        # With u = 1 where each side begins: the states at the points, and there.
        states = np.zeros((4, x.size, s.size), complex)
        totals = np.empty((4, 2, s.size), complex)
        missed = np.empty((2, s.size))
        for index, half in enumerate(self.half_lines):
            side = half.side
            rows = np.flatnonzero((is_upper == index) & ~is_inside)
            rows = rows[np.argsort(side.direction * x[rows], kind="stable")]
            if math.isinf(side.end.position):  # nothing gets that far
                rows = rows[side.direction * (x[rows] - side.last) < 0]
            found, missed[index] = half.solve(s, x[rows], needed[rows])
            totals[:, index] = found[:, 0]
            states[:, rows] = np.where(needed[rows], found[:, 1:], 0)
            D = half.diffusivity(x[rows])[:, None]
            states[U, rows] = np.where(D > 0, states[U, rows] / D, 0)
        inside = self._among_the_starts(s, totals[FLUX], x[is_inside])
        density, flux, beyond = states[:RESETS] * inside.at_ends[is_upper.astype(int)]
        totals *= inside.at_ends
        survival = sum(totals[MASS]) + inside.mass
        below = totals[MASS, 0] + inside.mass_below
        density[is_inside] = inside.density
        flux[is_inside] = nan
        beyond[is_inside] = np.where(is_upper[is_inside, None], survival - below, below)
        error = (missed * abs(inside.at_ends)).sum(axis=0)
        error[(s.imag == 0) & ~inside.is_stable] = nan
        resets = sum(totals[RESETS]) + inside.resets
        return Resolved(density, flux, beyond, survival, resets, error)

    def _among_the_starts(self, s: Array, outflows: Array, x: Array) -> Inside:
        if self.source:
            return self.source.solve(s, outflows, x)
        total = outflows.sum(axis=0)
        return Inside(np.tile(1 / total, (2, 1)), total.real > 0)

    def log_density(self, x: float, s: Array) -> Array:
        """ln of the density's transform from one start, however small. NaN beyond the panels."""
        point = self.points(np.array([x]))
        half = self.half_lines[int(point.is_upper[0])]
        if half.side.direction * (x - half.side.last) > 0:
            return np.full(s.size, nan + 0j)
        start = self.span[:1]
        at_start = self.at(s, Points(start, point.is_upper))
        states, ratios, exponents, error = half.transfer(
            s + 0j, point.x, np.ones(s.size, bool), 0.0
        )
        logs = np.log(at_start.density[0] * half.diffusivity(start) / half.diffusivity(point.x))
        logs += np.log(states[U, 1] * ratios.prod(axis=0)) + exponents[1]
        return np.where(error + at_start.cut_error < _SMALL_CUT, logs, nan)

    def log_reach(self, half: HalfLine) -> float:
        """ln ∫ e^Φ from a target to the start, for the amplitude of that side's power-law tail.

        In general it is ln of D e^Φ × the time spent far out on that side, with Φ = 0 at the start.
        """
        varies = half.coefficients.later_rate_range[: half.edges.size - 1]
        x = half.edges[[past_the_last(varies)]]
        spent = self.at(ZERO, Points(x, np.array([half.side.direction > 0])))
        return np.log(spent.density.real * half.diffusivity(x)).item() + half.potential(x[0])

    @cached_property
    def decay_rate(self) -> float:
        return self.edge(ROUGHLY)

    @lru_cache  # noqa: B019 (resolvents are kept anyway)
    def edge(self, tolerance: float) -> float:
        """λ₀, the edge of the spectrum, from below. Before it, u keeps its sign."""
        field = self.tabulated_field
        halves = self.half_lines
        has_power_tail = any(half.return_index < inf for half in halves)
        # A stretched tail has no gap, but still a time scale, which a rough rate stands for.
        is_stretched = tolerance < ROUGHLY and any(half.fades for half in halves)
        if has_power_tail or is_stretched or (field.has_equilibrium and not self.rate):
            return 0.0
        points = Points(np.array([_last_well(side) for side in field.sides]), _IS_UPPER)
        # On an open side, a slower mode belongs only to the place where the panels stop.
        slowest = 1e20 * self.tiny_rate if any(half.is_open for half in halves) else _SLOWEST
        # What has escaped is still reset, at the rate far away.
        escaping = [h.last_rate for h in halves if h.side.end.is_transient and h.tail_index]
        far = [half.far_rates for half in halves]
        limits = [rates.mean() for rates in far if np.ptp(rates) < _NEAR * rates.min()]
        fastest = min([_FASTEST / field.time_scale, *escaping, *limits])

        def is_right(rates: Array) -> Array:
            return ~np.isnan(self.at(-rates, points).cut_error)

        if fastest > slowest and is_right(np.array([fastest * (1 - max(tolerance, _NEAR))])):
            return fastest
        found = last_true(is_right, slowest, fastest, tolerance, _RATES_AT_ONCE)
        unsettled = min([inf, *(half.far_rates.min() for half in halves if half.is_too_high)])
        if tolerance < ROUGHLY and unsettled < min(0.999 * fastest, 2 * found):
            raise NoLimitError(
                "the slowest mode lies far up a potential whose slope has not settled, so its rate "
                "is not known; use the function of time at late times"
            )
        return found * (found > slowest)


def _last_well(side: Side) -> float:
    """So far a slow mode could hide, at the foot of a downhill region."""
    panels = side.panels
    if side.end.absorbs:
        return side.end.position
    is_downhill = (panels.node_slopes.min(axis=1) < 0) & (panels.potentials[:-1] > -_NO_RETURN)
    return panels.edges[past_the_last(is_downhill)]
