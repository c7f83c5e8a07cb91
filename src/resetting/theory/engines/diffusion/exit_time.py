"""The time at which a diffusion hits a target or is reset, by inverting the flux of each exit."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import inf
from typing import Any

import numpy as np

from resetting.model.hitting import HittingTime
from resetting.numerics.arrays import ZERO, Array, ArrayFunction, ArrayPair, Interval
from resetting.numerics.contours import UNDERFLOW, Inversion
from resetting.numerics.log_table import Logs, LogTable, confirmed
from resetting.numerics.panels import TooFineError
from resetting.numerics.quadrature import integrate
from resetting.numerics.series import COMPLEX_STEP, Series
from resetting.theory.engines.base import LIGHT_TAIL, Exits, like
from resetting.theory.engines.diffusion.power_tail import PowerTail, complement
from resetting.theory.engines.diffusion.resolvent import Resolvent
from resetting.theory.estimate import Accuracy

_PDF, _SF, _CDF, _FLUXES = range(4)
_NOISY = 3e-10
_FEW_HITS = math.log(1e-6)
# A survival above this has a complement with too few digits. It is tried at so many times.
_FEW_EXITS = math.log(0.99)
_PROBES = 21
# Before this share of the reaction time, the density of hits is a pure power of t.
_INSTANT = 1e-26
# By this many times its last accurate value, a power-law tail has lost all its corrections.
_ASYMPTOTIC = 1e24
# Standard deviations, over the mean: below the first the moments come from the transform, and
# below the second it cannot be inverted at all.
_NARROW = 0.035
_NARROWEST = 0.012
_TOO_NARROW = (
    "without resets the first-passage time is nearly deterministic, with a spread below 1.2% of "
    "its mean, so its distribution cannot be resolved; raise D, or for a constant drift use "
    "kind: diffusion"
)
# The circle for its moments: the radius times the mean.
_RADIUS = 50.0
_MOST_MOMENTS = 8
# Resets begin at once. Before this share of the shortest time scale their density is a power of t.
_FIRST_RESETS = 1e-14
# Once a power-law tail has fallen to this share, the exits keep their proportions, to that error.
_SETTLED_SHARES = 1e-9
_SHARES_ERROR = 1e-3
# Roughly the largest flux under a strong drift, times the diffusion time, over the refinement².
_PEAK = 1e3
# In units of the s that stands for 0.
_AS_GOOD_AS_ZERO = 1e50


@dataclass(eq=False)
class SolvedExitTime(HittingTime):
    resolvent: Resolvent
    accuracy: Accuracy

    def __post_init__(self) -> None:
        self._halves = self.resolvent.half_lines
        self._diffusion_time, self._earliest = self._first_times()
        self._count = self.resolvent.targets.x.size + bool(self.resolvent.rate)  # of the exits

    def _read(self, table: str, rows: Any, t: Array) -> Array:
        """The tables are built once, and perturbed as they are read."""
        found = getattr(exit_time_of(self.resolvent, Accuracy()), table)
        return found(rows, t, self.accuracy.is_perturbed)

    def exits(self, s: Array) -> Exits:
        """With a row for each side that ends at a target."""
        resolvent = self.resolvent
        s = np.where(s == 0, resolvent.tiny_rate, s)
        found = resolvent.at(s, resolvent.targets)
        error = found.cut_error / np.fmin(abs(s * found.survival), 1)
        if resolvent.rate:
            # As s → 0, a short side shows in the resets, and any other on a second domain.
            is_cut_short = any(half.is_cut_short for half in self._halves)
            in_the_limit = found.cut_error / abs(found.resets) if is_cut_short else 0.0
            is_a_limit = abs(s) < _AS_GOOD_AS_ZERO * resolvent.tiny_rate
            error = np.where(is_a_limit, in_the_limit, error)
        return Exits(like(s, found.flux), like(s, found.resets), like(s, found.survival), error)

    @cached_property
    def _at_zero(self) -> Exits:
        return self.exits(ZERO)

    @cached_property
    def never(self) -> float:
        if self._count and self.resolvent.can_escape:
            return self.resolvent.tiny_rate * self._at_zero.survival.item()
        return float(not self._count)

    @property
    def tail_index(self) -> float:
        return min(half.tail_index for half in self._halves) if self._count else 0.0

    def _first_times(self) -> Interval:
        """The time that diffusion alone takes to a target, and a time before any exit."""
        resolvent = self.resolvent
        field = resolvent.tabulated_field
        way = resolvent.way(resolvent.targets.x)
        usual = first = field.time_scale
        if way.length.size:
            usual = way.length.min() ** 2
            first = way.first_time
        if resolvent.source:
            first = 0.0 if resolvent.rate else first
            return max(usual, resolvent.source.mesh.spreading_time), max(first, resolvent.instant)
        start = np.array(field.start)
        if not usual:  # from a reactive target, hits begin at once
            usual = float(field.field.D(start)) / field.reactivity**2
            first = _INSTANT * min(usual, field.time_scale)
        if resolvent.rate:
            fastest = float(resolvent.rate(start)) + 1 / min(usual, field.time_scale)
            first = min(first, _FIRST_RESETS / fastest)
        return usual, first

    @lru_cache  # noqa: B019 (engines are kept anyway)
    def break_points(self) -> Array:
        diffusion = self._diffusion_time
        rate = self.resolvent.decay_rate
        found = self.exits(np.array([1 + 1j * COMPLEX_STEP]) / diffusion)
        density = found.hits.sum() + found.resets[0]
        # The mean of the times that s = 1 / diffusion weighs.
        travel = diffusion * (-np.angle(density) / COMPLEX_STEP if abs(density) > 1e-270 else 1)
        breakpoints = [*diffusion * np.array([1e-3, 1e-2, 0.1, 1]), travel / 2, travel, 2 * travel]
        if 0 < self.tail_index < inf:
            breakpoints.append(self.resolvent.tabulated_field.time_scale)
        if self.resolvent.rate and not self.never and self.tail_index > LIGHT_TAIL:
            breakpoints.append(self._at_zero.survival.item())
        return np.array([*breakpoints, 1 / rate] if rate else breakpoints)

    @property
    def _latest(self) -> float:
        return self.break_points().max()

    def _inversion(self, wanted: Array, shift: float, span: Interval) -> Logs:
        """The rows are each flux, each flux's integral, the survival, and its slope.

        Each flux has contours of its own, since one may arrive long after the other. Under a strong
        drift no contour may suit all the delays, of several exits or of a range of starts.
        """
        count = self._count

        def transforms(s: Array, *_: Array) -> ArrayPair:
            hits, resets, survival, error = self.exits(s)
            fluxes = np.vstack([hits, resets])[: max(count, 1)]
            rows = np.vstack([fluxes, fluxes / s, survival, -s * survival])
            return np.where(wanted[:, None], rows, 0), error

        guides = np.minimum(np.arange(wanted.size), wanted.size - 2)
        finer = self.resolvent.exit_refinement
        on_contours = Inversion(transforms, guides, shift, span, finer)
        if finer > 1 and (count > 1 or self.resolvent.source or self.resolvent.rate):
            peak = _PEAK * finer**2 / self._diffusion_time
            sizes = np.repeat([peak, 1, peak], [count, count + 1, 1])
            return confirmed(on_contours, transforms, self._earliest, sizes[:, None])
        return on_contours

    @lru_cache(maxsize=16)  # noqa: B019 (engines are kept anyway)
    def _logs(self, first: float, last: float) -> ArrayFunction:
        """The values and errors of the density, the survival, its complement, and each flux.

        The first three have two routes each, of which the more accurate is kept.
        """
        count = max(self._count, 1)
        rate = self.resolvent.decay_rate
        shift = -rate * (rate * last > 1)
        # Functions that do not decay need contours right of 0. They are wanted only until
        # 1 − the survival has its digits.
        lasts = np.repeat([False, True, bool(self.never)], [count, count, 2]) & bool(shift)
        decaying = self._inversion(~lasts, shift, (first, last))
        probes = np.geomspace(first, last, _PROBES)
        is_small = shift and (bool(self.never) | (decaying(probes)[0][-2] > _FEW_EXITS))
        until = 2 * np.max(probes * is_small)
        lasting = until and self._inversion(lasts, 0.0, (first, min(until, last)))

        def logs(t: Array) -> Array:
            found = np.array(decaying(t))
            if lasting:
                found[:, lasts] = np.array(lasting(t))[:, lasts]
            fluxes = found[:, :count]
            pdf = _total(*fluxes)
            cdf = _total(*found[:, count:-2])
            sf = found[:, -2] * (self.never < 1)
            falling = found[:, -1]
            if shift:
                cdf = np.where(t > until, complement(sf), cdf)
            # Before the first hits, the slope of the survival is all rounding.
            falling[1, cdf[0] < _FEW_HITS] = inf
            best = _better(pdf, falling), _or_complement(sf, cdf), _or_complement(cdf, sf)
            return np.hstack([np.stack(best, axis=1), fluxes])

        return logs

    @cached_property
    def _table(self) -> LogTable:
        if self._narrow and self._narrow[2] < (_NARROWEST * self.moment(1)) ** 2:
            raise TooFineError(_TOO_NARROW)
        return LogTable(self._continued_logs, self._earliest)

    @cached_property
    def _flux_table(self) -> LogTable:
        return LogTable(lambda *span: lambda t: self._logs(*span)(t)[:, _FLUXES:], self._earliest)

    def fluxes(self, t: Array) -> Array:
        """The density of each exit that there is, for a flat array of times."""
        if self._count <= 1:
            return self.pdf(t)[None]
        rows = np.arange(self._count)[:, None]
        if not 0 < self.tail_index < inf:
            return self._read("_flux_table", rows, t)
        settled = self._latest * min(_SETTLED_SHARES ** (-1 / self.tail_index), 1e30)
        found = self._read("_flux_table", rows, np.minimum(t, settled))
        shares = self.accuracy.perturb(found, _SHARES_ERROR * (rows == 0))
        return np.where(t > settled, shares / shares.sum(axis=0) * self.pdf(t), found)

    def _continued_logs(self, first: float, last: float) -> Logs:
        is_late = 1 < self.tail_index < inf and first > 1e4 * self._latest
        if is_late and (power := self._power_tail) and first > 1e4 * power.end:
            return power
        inverted = self._logs(first, last)

        def logs(t: Array) -> Array:
            own = inverted(t)[:, :_FLUXES]
            is_noisy = (own[1, _SF] > _NOISY) & (own[0, _SF] > -200)
            if is_noisy.any() and (tail := self._power_tail):
                fitted = tail(t)
                # Where neither is accurate, at least the values have to keep falling.
                is_hopeless = (own[1] > 0.1) & (fitted[1] < inf) & (fitted[0] < own[0])
                return np.where(is_hopeless, fitted, _better(own, fitted))
            return own

        return logs

    @cached_property
    def _power_tail(self) -> "PowerTail | None":
        """A tail that is not exponential sinks into the rounding of the transform."""
        first = self._earliest
        while not (self.never or self.resolvent.decay_rate) and first < 1e40 * self._latest:
            t = first * np.geomspace(1, 1e7, 113)
            logs, errors = self._logs(t[0], t[-1])(t)[:, _SF]
            if (end := int(np.argmax(errors > _NOISY))) >= 16:
                last = slice(end - 16, end)
                return PowerTail(self.tail_index, self._log_amplitude, t[last], logs[last])
            first *= 1e6
        return None

    @cached_property
    def _log_amplitude(self) -> float | None:
        """ln A, if P(H > t) → A t^(−ν)."""
        far = [half for half in self._halves if half.tail_index == self.tail_index]
        if any(half.side.end.log_amplitude is None or half.last_rate for half in far):
            return None
        logs = [half.side.end.log_amplitude + self.resolvent.log_reach(half) for half in far]  # type: ignore[operator]
        return np.logaddexp.reduce(logs)

    @cached_property
    def _narrow(self) -> Series | None:
        """The central moments, if it is so narrow that its transform may underflow on a contour."""
        resolvent = self.resolvent
        peclet = resolvent.way(resolvent.targets.x).potential.max(initial=0)
        if self.never or resolvent.rate or resolvent.source or peclet < _NARROW**-2:
            return None
        mean = self._at_zero.survival.item()
        if not resolvent.decay_rate * mean > 4 * _RADIUS:
            return None

        def about_the_mean(s: Array) -> Array:
            return self.exits(s).all_hits * np.exp(s * mean)

        found = Series.of_transform(about_the_mean, _RADIUS / mean, _MOST_MOMENTS)
        return found if found[2] < (_NARROW * mean) ** 2 else None

    def _pdf(self, t: Array) -> Array:
        return self._read("_table", _PDF, t)

    def _cdf(self, t: Array) -> Array:
        found = self._read("_table", _CDF, t)
        # Where it is all noise, its power of t may be negative, and would grow without bound.
        return np.minimum(found, self._read("_table", _CDF, np.maximum(t, self._earliest)))

    def _sf(self, t: Array) -> Array:
        return self._read("_table", _SF, t)

    def _moment(self, order: int) -> float:
        """k ∫ t^(k−1) P(H > t) dt: behind a barrier the survival is the more accurate."""
        index = self.tail_index
        overflows = index == inf and not self.resolvent.decay_rate
        if order >= index or overflows:
            return inf
        is_gapped = self.resolvent.decay_rate > 1e20 * self.resolvent.tiny_rate
        if order == 1 and (is_gapped or LIGHT_TAIL < index < inf):
            return self.accuracy.perturb(self._at_zero.survival, self._at_zero.error).item()

        def weighted(t: Array) -> Array:
            return order * t ** (order - 1) * self.sf(t)

        margin = index - order
        log_amplitude = self._log_amplitude
        if log_amplitude is None:
            far = min(self._halves, key=lambda half: half.tail_index).side.end
            unsure = np.minimum(100 * far.index_error / margin, 1) * (margin < 0.2)
            return self.accuracy.perturb(integrate(weighted, self.break_points()), unsure)
        # The far tail is integrated exactly: near divergence it holds most of the moment.
        underflow = math.exp(min((log_amplitude + 200) / index, 500))
        end = min(_ASYMPTOTIC * self._latest, underflow)
        beyond = order / margin * math.exp(log_amplitude - margin * math.log(end))
        return integrate(weighted, self.break_points(), end) + beyond

    def central_moment(self, order: int) -> float:
        mean = self.moment(1)
        if self._narrow:
            return self.accuracy.perturb(self._narrow[order], 1e-17 * mean**2 / self._narrow[2])
        if self.moment(2) < 1.1 * mean * mean:  # a narrow distribution, whose moments would cancel
            return super().central_moment(order)
        return self.moments(order).centred()[order]


def _total(values: Array, errors: Array) -> Array:
    """Of several functions, each with its error."""
    total = np.logaddexp.reduce(values)
    error = sum(errors * np.exp(values - total))
    return np.array([np.where(values.max(axis=0) > UNDERFLOW, total, UNDERFLOW), error])


def _or_complement(own: Array, opposite: Array) -> Array:
    """Where a probability is bounded by an underflow, 1 − its opposite is all rounding."""
    return np.where(own[0] <= UNDERFLOW, own, _better(own, complement(opposite)))


def _better(one: Array, other: Array) -> Array:
    return np.where(other[1] < np.minimum(one[1], 0.1), other, one)


exit_time_of = lru_cache(maxsize=256)(SolvedExitTime)
