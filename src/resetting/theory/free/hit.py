"""The law of the free hitting time in any field, by inverting the flux into the targets."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from resetting.model.hitting import HittingTime, Transform
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.contours import Inversion
from resetting.numerics.log_table import Logs, LogTable, with_error
from resetting.numerics.quadrature import integrate
from resetting.theory.free.resolvent import Points, Resolvent

_PDF, _SF, _CDF = range(3)
_NOISY = 3e-10
# A central difference in ln s, of the sixth order.
_OFFSETS, _STENCIL = 4e-3 * np.arange(-3, 4), np.array([-1, 9, -45, 0, 45, -9, 1]) / (60 * 4e-3)


@dataclass(eq=False)
class SolvedHit(HittingTime):
    resolvent: Resolvent

    @cached_property
    def _targets(self) -> Points:
        sides = self.resolvent.landscape.sides
        return self.resolvent.ends[np.array([side.end.kind == "target" for side in sides])]

    def _transforms(self, s: Array) -> tuple[Array, Array, Array]:
        """Of the density and the survival, and their relative error."""
        found = self.resolvent.at(s, self._targets)
        return found.flux.sum(axis=0), found.survival, found.doubt

    @cached_property
    def never(self) -> float:
        if not self._targets.x.size:
            return 1.0
        if not self.resolvent.landscape.is_transient:
            return 0.0
        s = np.array([self.resolvent.tiny_rate])
        return float((s * self._transforms(s)[1]).real[0])

    @property
    def tail_index(self) -> float:
        land = self.resolvent.landscape
        return min(side.end.tail_index for side in land.sides) if land.has_target else 0.0

    def transform(self, s: Any) -> Transform:
        near = np.ravel(s)[:, None] * np.exp(_OFFSETS)
        density, survival, doubt = (a.reshape(near.shape) for a in self._transforms(near.ravel()))
        with quiet():
            # −s d/ds of the density, from whichever of it and its complement is the smaller.
            by_complement = (near * survival) @ _STENCIL
            by_logarithm = -density[:, 3] * (np.log(density / density[:, 3:4]) @ _STENCIL)
            slope = np.where(np.abs(density[:, 3]) > 0.5, by_complement, by_logarithm)
        time = np.where(np.isfinite(slope), slope, 0) / near[:, 3]
        parts = density[:, 3], with_error(survival[:, 3], doubt[:, 3]), time
        real = not np.iscomplexobj(s)
        return Transform(*((part.real if real else part).reshape(np.shape(s)) for part in parts))

    @cached_property
    def _earliest(self) -> tuple[float, float]:
        """The time that diffusion alone takes to a target, and a time before any hit."""
        lengths, heights = self.resolvent.separation(self._targets)
        if not lengths.size:
            return (self.resolvent.landscape.time_scale,) * 2
        return float(lengths.min() ** 2), float(np.min(lengths**2 / (1500 + 8 * heights)))

    @cached_property
    def _landmarks(self) -> Array:
        diffusion, rate = self._earliest[0], self.resolvent.decay_rate
        density, _, time = self.transform(np.array(1 / diffusion))
        travel = time / density if density > 1e-290 else diffusion
        marks = [*diffusion * np.array([1e-3, 1e-2, 0.1, 1]), travel / 2, travel, 2 * travel]
        if 0 < self.tail_index < math.inf:
            marks.append(self.resolvent.landscape.time_scale)
        return np.array([*marks, 1 / rate] if rate else marks)

    def landmarks(self) -> Array:
        return self._landmarks

    def _logs(self, first: float, last: float) -> Logs:
        """Each function by two routes, of which the more accurate is kept."""

        def decaying(s: Array, _: Array) -> tuple[Array, Array]:
            density, survival, doubt = self._transforms(s)
            return np.array([density, survival, -s * survival][: 1 if self.never else 3]), doubt

        def lasting(s: Array, _: Array) -> tuple[Array, Array]:
            density, survival, doubt = self._transforms(s)
            return np.array([survival, -s * survival, density / s][0 if self.never else 2 :]), doubt

        guides = ([0], [0, 0, 2]) if self.never else ([0, 1, 1], [0])
        shift, finer = -self.resolvent.decay_rate, self.resolvent.fineness(self._targets)
        inversions = [
            Inversion(decaying, np.array(guides[0]), shift, (first, last), finer),
            Inversion(lasting, np.array(guides[1]), 0.0, (first, last), finer),
        ]

        def logs(t: Array) -> tuple[Array, Array]:
            pdf, sf, falling, cdf = np.hstack([each(t) for each in inversions]).swapaxes(0, 1)
            if not self._targets.x.size:
                sf = np.zeros_like(sf)
            best = (
                _better(pdf, falling),
                _better(sf, _complement(cdf)),
                _better(cdf, _complement(sf)),
            )
            values, errors = np.swapaxes(best, 0, 1)
            return values, errors

        return logs

    @cached_property
    def _table(self) -> LogTable:
        return LogTable(self._continued_logs, self._earliest[1])

    def _continued_logs(self, first: float, last: float) -> Logs:
        is_late = 1 < self.tail_index < math.inf and first > 1e4 * self._landmarks.max()
        if is_late and (power := self._power_tail) and first > 1e4 * power.times[-1]:
            return power.with_cdf
        inverted = self._logs(first, last)

        def logs(t: Array) -> tuple[Array, Array]:
            found = np.array(inverted(t))
            is_noisy = (found[1, _SF] > _NOISY) & (found[0, _SF] > -200)
            if is_noisy.any() and (tail := self._power_tail):
                own, fitted = found[:, :_CDF], tail(t)
                # Where neither is accurate, at least the values have to keep falling.
                is_lost = (own[1] > 0.1) & (fitted[1] < np.inf) & (fitted[0] < own[0])
                found[:, :_CDF] = np.where(is_lost, fitted, _better(own, fitted))
            return found[0], found[1]

        return logs

    @cached_property
    def _power_tail(self) -> "_PowerTail | None":
        """A tail that is not exponential sinks into the rounding of the transform."""
        first = self._earliest[1]
        while not self.never and first < 1e40 * self._landmarks.max():
            t = first * np.geomspace(1, 1e7, 113)
            logs, errors = (each[_SF] for each in self._logs(t[0], t[-1])(t))
            if (end := int(np.argmax(errors > _NOISY))) >= 16:
                return _PowerTail(self.tail_index, t[end - 16 : end], logs[end - 16 : end])
            first *= 1e6
        return None

    def pdf(self, t: Array) -> Array:
        return self._table(np.array(_PDF), np.asarray(t))

    def cdf(self, t: Array) -> Array:
        return self._table(np.array(_CDF), np.asarray(t))

    def sf(self, t: Array) -> Array:
        return self._table(np.array(_SF), np.asarray(t))

    def moment(self, order: int) -> float:
        """k ∫ t^(k−1) P(H > t) dt: behind a barrier the survival is the more accurate."""
        overflows = self.tail_index == math.inf and not self.resolvent.decay_rate
        if order >= self.tail_index or overflows:
            return math.inf
        s, rate = np.array([self.resolvent.tiny_rate]), self.resolvent.decay_rate
        if order == 1 and (rate > 1e20 * s[0] or 1.2 < self.tail_index < math.inf):
            _, survival, doubt = self._transforms(s)
            return float(with_error(survival.real, doubt)[0])
        with quiet():
            return float(
                integrate(lambda t: order * t ** (order - 1) * self.sf(t), self._landmarks)
            )

    def central_moment(self, order: int) -> float:
        mean = self.moment(1)
        raw = [1.0, mean, *map(self.moment, range(2, order + 1))]
        if raw[2] < 1.1 * mean * mean:  # a narrow law, whose moments would cancel
            return super().central_moment(order)
        return sum(math.comb(order, k) * m * np.power(-mean, order - k) for k, m in enumerate(raw))


@dataclass(frozen=True)
class _PowerTail:
    """ln P(H > t) = −ν ln t + a polynomial in 1/t, fitted to the last accurate values."""

    index: float
    times: Array
    logs: Array

    def with_cdf(self, t: Array) -> tuple[Array, Array]:
        both = self(t)
        values, errors = np.hstack([both, _complement(both[:, _SF])[:, None]])
        return values, errors

    def __call__(self, t: Array) -> Array:
        """The logarithms of the density and the survival, and their errors."""
        end, index, fits = self.times[-1], min(self.index, 100), []
        rests = [
            Polynomial.fit(end / self.times, self.logs + index * np.log(self.times), k)
            for k in (5, 4)
        ]
        for rest in rests:
            sf = rest(end / t) - index * np.log(t)
            fits.append([sf + np.log((index + rest.deriv()(end / t) * end / t) / t), sf])
        errors = 1e-9 + 3 * np.abs(np.diff(fits, axis=0)[0])
        if self.index > index or not abs(rests[0](0) - rests[1](0)) < 0.02:
            slope = (self.logs[-2] - self.logs[-1]) / math.log(end / self.times[-2])
            sf = self.logs[-1] - slope * np.log(t / end)
            fits[0], errors = [sf + np.log(slope / t), sf], np.ones(errors.shape)
        return np.array([fits[0], np.where(t > end, errors, np.inf)])


def _complement(logs: Array) -> Array:
    """1 − p from ln p, each with its error. A p that underflows has none."""
    p = np.exp(logs[0])
    error = (p * logs[1] + 1e-16) / (1 - p)
    return np.array([np.log1p(-p), np.where(p < 1, error, np.inf)])


def _better(one: Array, other: Array) -> Array:
    return np.where(other[1] < np.minimum(one[1], 0.1), other, one)
