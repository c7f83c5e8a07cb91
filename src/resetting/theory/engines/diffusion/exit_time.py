"""The time at which a diffusion hits a target or is reset, by inverting the flux of each exit."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from resetting.model.hitting import HittingTime, Transform
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.contours import UNDERFLOW, Inversion
from resetting.numerics.log_table import Logs, LogTable
from resetting.numerics.panels import TooFineError
from resetting.numerics.quadrature import integrate
from resetting.numerics.series import Series
from resetting.theory.engines.base import Exits, like, time_weighted
from resetting.theory.engines.diffusion.half_line import HalfLine
from resetting.theory.engines.diffusion.power_tail import PowerTail, complement
from resetting.theory.engines.diffusion.resolvent import Points, Resolvent
from resetting.theory.estimate import Accuracy

_PDF, _SF, _CDF = range(3)
_NOISY = 3e-10
_FEW_HITS = math.log(1e-6)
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


@dataclass(eq=False)
class SolvedExitTime(HittingTime):
    resolvent: Resolvent
    accuracy: Accuracy

    def _read(self, table: str, rows: Any, t: Any) -> Array:
        """The tables are built once, and perturbed as they are read."""
        found = getattr(exit_time_of(self.resolvent, False), table)
        return found(np.asarray(rows), np.asarray(t), self.accuracy.is_perturbed)

    @cached_property
    def _targets(self) -> Points:
        sides = self.resolvent.landscape.sides
        return self.resolvent.ends[np.array([side.end.kind == "target" for side in sides])]

    def exits(self, s: Array) -> Exits:
        """With a row for each side that ends at a target."""
        found = self.resolvent.at(np.where(s == 0, self.resolvent.tiny_rate, s), self._targets)
        error = np.maximum(found.cut_error, found.survival_error)
        hits, resets, survival = like(s, found.flux, found.resets, found.survival)
        return Exits(hits, resets, survival, error)

    def _fluxes(self, found: Exits) -> Array:
        """The exits that there are, or else one row of zeros."""
        has_resets = self.resolvent.rate or not found.hits.size
        return np.vstack([found.hits, found.resets]) if has_resets else found.hits

    @cached_property
    def never(self) -> float:
        resolvent = self.resolvent
        if not (self._targets.x.size or resolvent.rate):
            return 1.0
        if not resolvent.can_escape:
            return 0.0
        return float(resolvent.tiny_rate * self.exits(np.zeros(1)).survival[0])

    @property
    def _halves(self) -> list[HalfLine]:
        return self.resolvent.half_lines

    @property
    def tail_index(self) -> float:
        has_exits = self._targets.x.size or self.resolvent.rate
        return min(half.tail_index for half in self._halves) if has_exits else 0.0

    def transform(self, s: Any) -> Transform:
        def with_errors(near: Array) -> Exits:
            found = self.exits(near)
            return found._replace(survival=self.accuracy.perturb(found.survival, found.error))

        return time_weighted(with_errors, s)

    @cached_property
    def _earliest(self) -> tuple[float, float]:
        """The time that diffusion alone takes to a target, and a time before any exit."""
        resolvent = self.resolvent
        lengths, heights = resolvent.separation(self._targets)
        land = resolvent.landscape
        usual = first = land.time_scale
        if lengths.size and lengths.min() > 0:
            usual, first = lengths.min() ** 2, np.min(lengths**2 / (1500 + 8 * heights))
        elif lengths.size and not resolvent.source:  # from a reactive target, hits begin at once
            usual = float(land.field.D(np.array(land.start))) / land.reactivity**2
            first = _INSTANT * min(usual, land.time_scale)
        if resolvent.source:
            usual = max(
                usual * bool(lengths.size and lengths.min()), resolvent.source.mesh.times[1]
            )
            first = (
                resolvent.instant
                if resolvent.rate
                else max(first * bool(lengths.all()), resolvent.instant)
            )
        elif resolvent.rate:
            fastest = float(resolvent.rate(np.array(land.start))) + 1 / min(usual, land.time_scale)
            first = min(first, _FIRST_RESETS / fastest)
        return float(usual), float(first)

    @cached_property
    def _break_points(self) -> Array:
        diffusion = self._earliest[0]
        rate = self.resolvent.decay_rate
        density, _, time = self.transform(np.array(1 / diffusion))
        travel = time / density if density > 1e-290 else diffusion
        marks = [*diffusion * np.array([1e-3, 1e-2, 0.1, 1]), travel / 2, travel, 2 * travel]
        if 0 < self.tail_index < math.inf:
            marks.append(self.resolvent.landscape.time_scale)
        if self.resolvent.rate and not self.never and self.tail_index > 1.2:
            marks.append(self.exits(np.zeros(1)).survival[0])
        return np.array([*marks, 1 / rate] if rate else marks)

    def break_points(self) -> Array:
        return self._break_points

    @lru_cache(maxsize=16)  # noqa: B019 (engines are kept anyway)
    def _inversions(self, first: float, last: float) -> tuple[Inversion, Inversion]:
        """Of the densities, and of the cumulative probabilities.

        Each exit's flux has contours of its own, since one may arrive long after the other.
        """

        def parts(s: Array) -> tuple[Array, Array, Array]:
            found = self.exits(s)
            left = np.array([found.survival, -s * found.survival])
            return self._fluxes(found), left, found.error

        # The rows are the fluxes, then the survival and its slope. These two decay with the
        # fluxes, unless some paths never exit.
        def decaying(s: Array, _: Array) -> tuple[Array, Array]:
            fluxes, left, cut_error = parts(s)
            return (fluxes if self.never else np.vstack([fluxes, left])), cut_error

        def lasting(s: Array, _: Array) -> tuple[Array, Array]:
            fluxes, left, cut_error = parts(s)
            return (np.vstack([fluxes / s, left]) if self.never else fluxes / s), cut_error

        alone = np.arange(self._count)
        with_survival = np.append(alone, [self._count, self._count])
        guides = (alone, with_survival) if self.never else (with_survival, alone)
        shift = -self.resolvent.decay_rate
        is_early = not self.resolvent.rate and last < self.resolvent.drift_time(self._targets)
        finer = 1 if is_early else self.fineness
        return (
            Inversion(decaying, guides[0], shift, (first, last), finer),
            Inversion(lasting, guides[1], 0.0, (first, last), finer),
        )

    @property
    def _count(self) -> int:
        return max(self._targets.x.size + bool(self.resolvent.rate), 1)

    @cached_property
    def fineness(self) -> int:
        marks = np.array(self.resolvent.rate.break_points() if self.resolvent.rate else [])
        return self.resolvent.fineness(self.resolvent.points(np.append(self._targets.x, marks)))

    def _logs(self, first: float, last: float) -> Logs:
        """Each function by two routes, of which the more accurate is kept."""
        densities, cumulatives = self._inversions(first, last)
        count = self._count

        def logs(t: Array) -> tuple[Array, Array]:
            early = np.array(densities(t))
            late = np.array(cumulatives(t))
            pdf = _total(early[:, :count])
            cdf = _total(late[:, :count])
            sf, falling = (late if self.never else early)[:, count:].swapaxes(0, 1)
            if self.never == 1:
                sf = np.zeros_like(sf)
            # Before the first hits, the slope of the survival is all rounding.
            falling[1, cdf[0] < _FEW_HITS] = np.inf
            best = (
                _better(pdf, falling),
                _or_complement(sf, cdf),
                _or_complement(cdf, sf),
            )
            values, errors = np.swapaxes(best, 0, 1)
            return values, errors

        return logs

    @cached_property
    def _table(self) -> LogTable:
        if self._narrow is not None and self._narrow[2] < (_NARROWEST * self.moment(1)) ** 2:
            raise TooFineError(reason=_TOO_NARROW)
        return LogTable(self._continued_logs, self._earliest[1])

    @cached_property
    def _flux_table(self) -> LogTable:
        def source(first: float, last: float) -> Logs:
            densities, _ = self._inversions(first, last)
            return lambda t: tuple(each[: self._count] for each in densities(t))  # type: ignore[return-value]

        return LogTable(source, self._earliest[1])

    def fluxes(self, t: Array) -> Array:
        """The density of each exit that there is, for a flat array of times."""
        if self._count == 1:
            return self.pdf(t)[None]
        rows = np.arange(self._count)[:, None]
        if not 0 < self.tail_index < math.inf:
            return self._read("_flux_table", rows, t)
        settled = self._break_points.max() * min(_SETTLED_SHARES ** (-1 / self.tail_index), 1e30)
        found = self._read("_flux_table", rows, np.minimum(t, settled))
        late = self.accuracy.perturb(found / found.sum(axis=0) * self.pdf(t), _SHARES_ERROR)
        return np.where(t > settled, late, found)

    def _continued_logs(self, first: float, last: float) -> Logs:
        is_late = 1 < self.tail_index < math.inf and first > 1e4 * self._break_points.max()
        if is_late and (power := self._power_tail) and first > 1e4 * power.times[-1]:
            return power.with_cdf
        inverted = self._logs(first, last)

        def logs(t: Array) -> tuple[Array, Array]:
            found = np.array(inverted(t))
            is_noisy = (found[1, _SF] > _NOISY) & (found[0, _SF] > -200)
            if is_noisy.any() and (tail := self._power_tail):
                own = found[:, :_CDF]
                fitted = tail(t)
                # Where neither is accurate, at least the values have to keep falling.
                is_hopeless = (own[1] > 0.1) & (fitted[1] < np.inf) & (fitted[0] < own[0])
                found[:, :_CDF] = np.where(is_hopeless, fitted, _better(own, fitted))
            return found[0], found[1]

        return logs

    @cached_property
    def _power_tail(self) -> "PowerTail | None":
        """A tail that is not exponential sinks into the rounding of the transform."""
        first = self._earliest[1]
        while not self.never and first < 1e40 * self._break_points.max():
            t = first * np.geomspace(1, 1e7, 113)
            logs, errors = (each[_SF] for each in self._logs(t[0], t[-1])(t))
            if (end := int(np.argmax(errors > _NOISY))) >= 16:
                last = slice(end - 16, end)
                return PowerTail(self.tail_index, self._log_amplitude, t[last], logs[last])
            first *= 1e6
        return None

    @cached_property
    def _far_end(self) -> Any:
        return min(self._halves, key=lambda half: half.tail_index).side.end

    @property
    def _is_plain(self) -> bool:
        """It has one start and no resets."""
        return not (self.resolvent.rate or self.resolvent.source)

    @cached_property
    def _log_amplitude(self) -> float | None:
        """ln A, if P(H > t) → A t^(−ν)."""
        far = [half for half in self._halves if half.tail_index == self.tail_index]
        if any(half.side.end.log_amplitude is None or half.last_rate for half in far):
            return None
        logs = [half.side.end.log_amplitude + self.resolvent.log_reach(half) for half in far]  # type: ignore[operator]
        return float(np.logaddexp.reduce(logs))

    @cached_property
    def _narrow(self) -> Series | None:
        """The central moments, if it is so narrow that its transform may underflow on a contour."""
        resolvent = self.resolvent
        fall = resolvent.separation(self._targets)[1].max(initial=0)
        if self.never or not self._is_plain or fall < _NARROW**-2:
            return None
        mean = float(self.exits(np.zeros(1)).survival[0])
        if not resolvent.decay_rate * mean > 4 * _RADIUS:
            return None

        def about_the_mean(s: Array) -> Array:
            return self.exits(s).hits.sum(axis=0) * np.exp(s * mean)

        found = Series.of_transform(about_the_mean, _RADIUS / mean, _MOST_MOMENTS)
        return found if found[2] < (_NARROW * mean) ** 2 else None

    def _pdf(self, t: Array) -> Array:
        return self._read("_table", _PDF, t)

    def _cdf(self, t: Array) -> Array:
        found = self._read("_table", _CDF, t)
        if (is_early := np.asarray(t) < self._earliest[1]).any():
            # Where it is all noise, its power of t may be negative, and would grow without bound.
            first = self._read("_table", _CDF, self._earliest[1])
            return np.where(is_early, np.minimum(found, first), found)
        return found

    def _sf(self, t: Array) -> Array:
        return self._read("_table", _SF, t)

    def _moment(self, order: int) -> float:
        """k ∫ t^(k−1) P(H > t) dt: behind a barrier the survival is the more accurate."""
        overflows = self.tail_index == math.inf and not self.resolvent.decay_rate
        if order >= self.tail_index or overflows:
            return math.inf
        is_gapped = self.resolvent.decay_rate > 1e20 * self.resolvent.tiny_rate
        if order == 1 and (is_gapped or 1.2 < self.tail_index < math.inf):
            found = self.exits(np.zeros(1))
            return float(self.accuracy.perturb(found.survival, found.error)[0])

        def weighted(t: Array) -> Array:
            return order * t ** (order - 1) * self.sf(t)

        with quiet():
            if self._log_amplitude is None:
                margin = self.tail_index - order
                unsure = np.minimum(100 * self._far_end.index_error / margin, 1) * (margin < 0.2)
                return float(self.accuracy.perturb(integrate(weighted, self._break_points), unsure))
            # The far tail is integrated exactly: near divergence it holds most of the moment.
            margin = self.tail_index - order
            log_amplitude = self._log_amplitude
            underflow = math.exp(min((log_amplitude + 200) / self.tail_index, 500))
            end = min(_ASYMPTOTIC * self._break_points.max(), underflow)
            beyond = order / margin * math.exp(log_amplitude - margin * math.log(end))
            return float(integrate(weighted, self._break_points, end) + beyond)

    def central_moment(self, order: int) -> float:
        mean = self.moment(1)
        if self._narrow is not None:
            return self.accuracy.perturb(self._narrow[order], 1e-17 * mean**2 / self._narrow[2])
        if self.moment(2) < 1.1 * mean * mean:  # a narrow distribution, whose moments would cancel
            return super().central_moment(order)
        return self.moments(order).centred()[order]


def _total(logs: Array) -> Array:
    """Of several functions, each with its error."""
    total = np.logaddexp.reduce(logs[0], axis=0)
    error = np.sum(logs[1] * np.exp(logs[0] - total), axis=0)
    return np.array([np.where((logs[0] > UNDERFLOW).any(axis=0), total, UNDERFLOW), error])


def _or_complement(own: Array, opposite: Array) -> Array:
    """Where a probability is bounded by an underflow, 1 − its opposite is all rounding."""
    return np.where(own[0] <= UNDERFLOW, own, _better(own, complement(opposite)))


def _better(one: Array, other: Array) -> Array:
    return np.where(other[1] < np.minimum(one[1], 0.1), other, one)


@lru_cache(maxsize=256)
def exit_time_of(resolvent: Resolvent, is_perturbed: bool) -> SolvedExitTime:
    return SolvedExitTime(resolvent, Accuracy(is_perturbed=is_perturbed))
