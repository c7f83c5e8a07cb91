"""The Laplace transforms of a run-and-tumble particle in one region, from any start and with any r.

For the density p and the current J, with σ = s + r,

    J′ = −σ p + the density of the starts,    v² p′ = −(σ + 2γ) J.

A slab of constant r is solved exactly. What varies is sampled once in each slab, and the results
for ever thinner slabs are extrapolated by Richardson's rule.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, nan, pi
from typing import Any, NamedTuple

import numpy as np

from resetting.durations.base import one_less
from resetting.model.laws.by_position import RateField
from resetting.model.motions import RunAndTumble
from resetting.model.positions import as_law
from resetting.model.regions import Region
from resetting.numerics.arrays import ENDS, Array, finite_or_zero, sums_from
from resetting.numerics.chebyshev import lagrange_basis, panel_ends
from resetting.numerics.groups import in_groups
from resetting.numerics.panels import TooFineError
from resetting.numerics.pieces import smooth_edges, subdivided
from resetting.numerics.roots import last_true
from resetting.theory.engines.base import ROUGHLY, like
from resetting.theory.engines.elimination import eliminate, graded
from resetting.theory.estimate import Accuracy

# The slabs into which each cell is cut, in turn.
_SLABS = np.array([1, 2, 3, 4, 6, 8])
# Frequencies so far above the damping are the small, late terms of a Fourier series.
_HIGH = 90.0
_FEW_SLABS = 4
# Away from each breakpoint, cells grow by this factor.
_GROWTH = 1.2
# Across a thin slab, a wave changes by less than this share.
_THIN = 0.01
# An open side is followed for so many decay lengths.
_DECAY_LENGTHS = 80.0
_WAVES_MATTER = 8.0
_MOST_CELLS = 20_000
# Normal starts are cut at so many standard deviations, where their density is below 1e-16. A
# perturbed solution cuts them sooner, which shows if a rare hit comes from out there.
_DEVIATIONS = 8.5, 8.0
# A region with fewer starts than this matters only if those that are cut off do too.
_CUT_SHARE = 1e-16
_CELLS_OVER_THE_STARTS = 34
# Complex numbers that are held at a time.
_AT_ONCE = 2**15
# The slowest mode is looked for between these multiples of the rates of tumbles and of crossings.
_SLOWEST = 1e-30
_FASTEST = 1e4
# Without a reset rate it is found to this share, since it is followed for many lifetimes.
_ROUNDING = 2e-15


class Solved(NamedTuple):
    """By s, which is the last axis."""

    hits: Array  # on the lower and the upper end
    resets: Array
    survival: Array
    density: Array  # by place
    below: Array  # the mass below each place
    error: Array  # relative; NaN for a real s left of the spectrum's edge


@dataclass(eq=False)
class Telegraph:
    """An end takes up the flux `absorption` × p: 0 at a wall, and the speed at a perfect target."""

    motion: RunAndTumble
    region: Region
    reset_rate: RateField
    accuracy: Accuracy

    def __post_init__(self) -> None:
        motion = self.motion
        region = self.region
        self.speed = motion.speed
        self.rate = motion.rate
        self.start = region.start
        self.ends = region.ends
        self.width = region.high - region.low
        self.absorption = motion.absorption_velocity(region.boundaries) * region.to_targets.sum(
            axis=0
        )
        self.targets = np.compress(self.absorption, self.ends)
        # The share of the arriving particles that each end takes up.
        self.taken = 2 * self.absorption / (self.speed + self.absorption)
        self.tiny_rate = 1e-150 * self.rate  # an s that stands for the limit s → 0
        self.mean_run = motion.mean_run
        self.is_spread = not region.law.atoms  # the starts have a density
        self._is_past_the_cut = self.is_spread and region.share < _CUT_SHARE

    @cached_property
    def start_edges(self) -> Array:
        """The one start, or places between which the density of the starts is smooth."""
        region = self.region
        law = region.law
        if law.atoms:
            return np.array([region.start])
        mean, variance = law.moments
        outside = abs(np.clip(mean, *self.ends) - mean) * (region.period is None)
        reach = math.hypot(_DEVIATIONS[self.accuracy.is_perturbed] * math.sqrt(variance), outside)
        edges = law.jumps if law.jumps.size else [mean - reach, mean + reach]
        return region.carried(edges)

    def decay(self, loss: Array) -> Array:
        """λ, such that a wave falls as e^(−λ d) where s + r is that `loss`."""
        return np.sqrt(loss + 0j) * np.sqrt(loss + 2 * self.rate + 0j) / self.speed

    def edge(self, tolerance: float) -> float:
        """The rate of the slowest mode, from below."""
        if not self.reset_rate:
            return self.decay_rate
        # A stretched tail has no gap, but still a time scale, which a rough rate stands for.
        fades = any(
            math.isinf(end) and self.reset_rate.limit(np.sign(end)) == 0 for end in self.ends
        )
        return 0.0 if fades and tolerance < ROUGHLY else self._edge(tolerance)

    @cached_property
    def decay_rate(self) -> float:
        """Without a reset rate."""
        if self.width == inf or not self.targets.size:
            return 0.0
        from_one_start = replace(self.region, law=as_law(self.start))
        return replace(self, region=from_one_start)._edge(_ROUNDING)

    def _edge(self, tolerance: float) -> float:
        slowest = _SLOWEST * self.rate
        fastest = _FASTEST * (self.rate + self.speed / self.width)
        found = last_true(lambda rates: self.solve(-rates).error >= 0, slowest, fastest, tolerance)
        return found * (found > slowest)

    def _cells(self, s: Array, places: Array) -> Array:
        """Their edges. Where nothing varies, the breakpoints alone are enough."""
        rate = self.reset_rate
        starts = self.start_edges
        breakpoints = np.r_[self.start, self.ends, starts, places, rate.break_points()]
        breakpoints = np.unique(breakpoints.clip(*self.ends))
        breakpoints = breakpoints[np.isfinite(breakpoints)]
        if not (rate or self.is_spread):
            return breakpoints
        decays = self.decay(s)
        shortest = min(self.mean_run, 1 / abs(decays).max()) / 4
        longest = _DECAY_LENGTHS / max(decays.real.min(), 1e-80 / self.mean_run)
        steps = np.cumsum(
            shortest * _GROWTH ** np.arange(math.log(2 + longest / shortest, _GROWTH))
        )
        spread = np.linspace(*panel_ends(starts), _CELLS_OVER_THE_STARTS + 1)
        edges = np.unique(np.append(graded(breakpoints, steps), spread).clip(*self.ends))
        return self._resolving(edges, breakpoints, s) if rate else edges

    def _resolving(self, edges: Array, breakpoints: Array, s: Array) -> Array:
        """Cut short where the resets leave nothing, and refined until r changes little."""
        rate = self.reset_rate
        samples = rate(np.linspace(*panel_ends(edges), 9)[1::2]).mean(axis=0)
        loss = np.maximum(samples + s.real.min(), 0)
        steps = self.decay(loss).real * np.diff(edges)
        # Summed outwards from the start, since the depth of the far cells would drown the others.
        below, above = np.split(steps, [edges.searchsorted(self.start)])
        depth = np.append(-sums_from(below), above.cumsum())
        first, last = np.interp(breakpoints[ENDS], edges, depth)
        kept = np.flatnonzero((depth >= first - _DECAY_LENGTHS) & (depth <= last + _DECAY_LENGTHS))
        found = smooth_edges(rate, edges[max(kept[0] - 1, 0) : kept[-1] + 2], 1e-12, _MOST_CELLS)
        if found is None:
            raise TooFineError("reset.rate varies too fast to be resolved; smooth it")
        values = rate(np.linspace(*panel_ends(found), 9)[1:-1])
        change = np.ptp(values, axis=0)
        varies = change > 0
        widths = np.diff(found)
        lengths = self.decay(change).real * widths
        # Slabs as thick as a wavelength would reflect the waves that still matter.
        first, last = np.clip([first, last], -_DECAY_LENGTHS / 2, _DECAY_LENGTHS / 2)
        away = np.interp(found[1:], edges, np.maximum(first - depth, depth - last))
        phases = abs(s.imag).max() / self.speed * widths * varies * (away < _WAVES_MATTER)
        return subdivided(found, np.ceil(4 * lengths).clip(1 + varies, 16) + phases // 2)

    def solve(self, s: Array, places: Any = ()) -> Solved:
        """A place beyond an end is taken at that end."""
        s = np.where(s == 0, self.tiny_rate, s)
        slabs = _SLABS if self.reset_rate or self.is_spread else _SLABS[:1]
        if abs(s.imag).min() > _HIGH * abs(s.real).max():
            slabs = slabs[:_FEW_SLABS]
        edges = self._cells(s, places)
        values, is_stable = zip(*(self._in_slabs(s, edges, n, places) for n in slabs), strict=True)
        # As polynomials in 1/slabs²: through all the results, and through all but the first.
        best, other = (
            np.tensordot(lagrange_basis(1 / slabs[k:] ** 2, np.zeros(())), values[k:], 1)
            for k in (0, min(slabs.size - 1, 1))
        )
        errors = finite_or_zero(abs((other - best) / best))
        best = self.accuracy.perturb(best, np.minimum(errors + self._is_past_the_cut, 1))
        error = np.where((s.imag == 0) & ~is_stable[-1], nan, errors[:4].max(axis=0))
        best = like(s, best)
        return Solved(best[:2], best[2], best[3], *np.split(best[4:], 2), error)  # type: ignore[call-arg]

    def _in_slabs(self, s: Array, cells: Array, count: int, places: Array) -> list[Array]:
        """The rows of `Solved` in one array, and which s lie right of the spectrum."""
        # In a cell as narrow as the rounding, some edges coincide.
        edges = np.union1d(np.linspace(*panel_ends(cells), count, endpoint=False), cells)
        widths = np.diff(edges)
        # An end that is not reached has a slab of infinite width beyond it.
        is_open = (edges[ENDS] != self.ends)[:, None]
        absorption = self.absorption[:, None] * ~is_open
        middles = np.r_[edges[0], edges[:-1] + widths / 2, edges[-1]]
        beyond = np.nextafter(middles, np.copysign(inf, middles - self.start))
        rates = self.reset_rate(beyond)
        distinct, slab = np.unique(rates, return_inverse=True)
        wanted = edges.searchsorted(places).clip(max=widths.size)
        loads = self._loads(edges)[:, None]

        def solve(some: Array) -> tuple[Array, Any]:
            loss = rates[:, None] + s[some]
            decay = self.decay(distinct[:, None] + s[some])[slab]
            exponents = -decay[1:-1] * widths[:, None]
            across = np.exp(exponents)
            half = one_less(exponents, across) / (1 + across)  # tanh of half the exponent
            # The mass in a slab, for each unit of the density at either edge.
            held = np.insert(half, [0, widths.size], is_open, axis=0) / decay
            conductances = (loss / decay)[1:-1] * across * (1 + half) ** 2 / (2 * half)
            self._mend_thin_slabs(loss[1:-1], exponents, widths, held[1:-1], conductances)
            leaks = loss[:-1] * held[:-1] + loss[1:] * held[1:]
            np.add.at(leaks, ENDS, absorption)
            density = loads + np.zeros_like(leaks)
            eliminate(conductances, np.ones(widths.size), leaks, density)
            # Right of the spectrum, the solution that fits the lower end keeps its sign.
            keeps_its_sign = leaks.real[:-1] * (loss.real[1:-1] + 2 * self.rate) > 0
            keeps_its_sign &= abs(exponents.imag) < pi
            ends_are_stable = (loss.real[ENDS] > 0) | ~is_open
            is_stable = np.vstack([keeps_its_sign, ends_are_stable, leaks.real[-1] > 0]).all(axis=0)
            padded = np.pad(density, ((1, 1), (0, 0)))
            masses = held * (padded[:-1] + padded[1:])
            below = masses.cumsum(axis=0)
            resets = finite_or_zero(rates) @ masses
            hits = absorption * density[ENDS]
            return np.vstack([hits, resets, below[-1], density[wanted], below[wanted]]), is_stable

        return in_groups(solve, np.arange(s.size) // max(_AT_ONCE // edges.size, 1))

    def _mend_thin_slabs(
        self, loss: Array, exponents: Array, widths: Array, held: Array, conductances: Array
    ) -> None:
        """In place, with no root of the loss, whose rounding would drown a slope in s."""
        thin = np.nonzero(abs(exponents) < _THIN)
        width = widths[thin[0]]
        loss = loss[thin]
        resistance = width * (loss + 2 * self.rate) / self.speed**2
        square = loss * width * resistance / 4
        ratio = (15 + square) / (15 + 6 * square)  # Padé's tanh u / u, for u² = square
        held[thin] = width / 2 * ratio
        conductances[thin] = (1 / ratio - square * ratio) / resistance

    def _loads(self, edges: Array) -> Array:
        """The share of the starts at each edge, by the trapezoid rule."""
        if not self.is_spread:
            return 1.0 * (edges == self.start)
        low, high = panel_ends(edges)
        halves = (high - low) / 2 * (low >= self.start_edges[0]) * (high <= self.start_edges[-1])
        inset = 4 * np.spacing(abs(self.start_edges).max() + abs(self.region.turns).max())
        from_low, from_high = halves * self.region.pdf(np.array([low + inset, high - inset]))
        return np.append(from_low, 0) + np.append(0, from_high)
