"""The law of the time at which a motion that is never reset completes."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from resetting.arrays import Array, quiet
from resetting.model.source import Source
from resetting.model.special import special


@dataclass(frozen=True)
class DiffusiveHit:
    """Lévy's law, or with a drift the inverse Gaussian. `speed` is positive towards the target."""

    distance: float
    D: float
    speed: float

    @property
    def diffusion_time(self) -> float:
        return self.distance**2 / self.D

    @property
    def _log_ever(self) -> float:
        return min(self.speed, 0) * self.distance / self.D

    @property
    def never(self) -> float:
        """The probability that the target is never hit."""
        return -math.expm1(self._log_ever)

    @property
    def tail_index(self) -> float:
        return math.inf if self.speed > 0 else 0.5 if self.speed == 0 else 0.0

    def _scaled(self, t: Array) -> tuple[Array, Array]:
        """The drift's reach and the distance, in units of √(4Dt)."""
        return abs(self.speed) * np.sqrt(t / (4 * self.D)), self.distance / np.sqrt(4 * self.D * t)

    def pdf(self, t: Array) -> Array:
        reach, gap = self._scaled(t)
        log = self._log_ever - (gap - reach) ** 2 + np.log(gap) - np.log(t)
        return np.where(t > 0, np.exp(log) / math.sqrt(math.pi), 0.0)

    def cdf(self, t: Array) -> Array:
        reach, gap = self._scaled(t)
        if self.speed == 0 and np.size(t) < 500:  # enough to cost a study, without importing SciPy
            return np.vectorize(math.erfc, otypes=[float])(gap)
        image = np.exp(-((gap - reach) ** 2)) * special.erfcx(gap + reach)
        return math.exp(self._log_ever) * (special.erfc(gap - reach) + image) / 2

    def sf(self, t: Array) -> Array:
        reach, gap = self._scaled(t)
        if self.speed == 0:
            return special.erf(gap)
        weight = np.exp(-((gap - reach) ** 2))
        direct = special.erfc(reach - gap) - weight * special.erfcx(reach + gap)
        # Where those two terms cancel, integrate the slope of erfcx between them instead.
        nodes, weights = np.polynomial.legendre.leggauss(5)
        y = np.asarray(reach)[..., None] + np.asarray(gap)[..., None] * nodes
        slope = 2 / math.sqrt(math.pi) - 2 * y * special.erfcx(y)
        close = gap < 0.02 * np.maximum(reach, 1)
        left = np.where(close, weight * gap * np.maximum(slope @ weights, 0), direct) / 2
        return self.never + math.exp(self._log_ever) * left

    def moment(self, order: int) -> float:
        if self.speed <= 0:
            return math.inf
        with quiet():
            mean, spread = np.divide([self.distance, self.D / self.distance], self.speed)
            terms = (
                math.perm(order - 1 + k, 2 * k) / math.factorial(k) * spread**k
                for k in range(order)
            )
            return float(mean**order * sum(terms))

    def transform(self, s: Any) -> tuple[Any, Any, Any]:
        """E e^(−sH), one minus that, and E H e^(−sH), none with cancellation."""
        root = np.sqrt(self.speed**2 + 4 * self.D * s)
        if self.speed > 0:
            exponent = 2 * s * self.distance / (root + self.speed)
        else:
            exponent = self.distance * (root - self.speed) / (2 * self.D)
        value = np.exp(-exponent)
        return value, -np.expm1(-exponent), value * self.distance / root

    def landmarks(self) -> Array:
        marks = self.diffusion_time * np.array([1e-3, 1e-2, 0.1, 1])
        if abs(self.speed) * self.distance < 1e-30 * self.D:
            return marks
        travel, width = self.distance / abs(self.speed), 2 * self.D / self.speed**2
        front = travel + math.sqrt(travel * width) * np.array([-8, -4, -1, 0, 1, 4, 8])
        return np.concatenate([marks, front[front > 0], [width]])

    def draw(self, source: Source, out: Array) -> None:
        source.levy(out, self.diffusion_time / 2)
        if abs(self.speed) * self.distance < 1e-100 * self.D:  # no draw would change
            return
        # Michael, Schucany and Haas (1976): choose one of the two roots of a quadratic.
        mean = self.distance / abs(self.speed)
        w = (mean / 2) / out
        ratio = 1 + w + np.sqrt(w * (w + 2))
        early = source.uniform(w) * (ratio + 1) < ratio
        out[:] = mean * np.where(early, 1 / ratio, ratio)
        if self.speed < 0:
            out /= source.uniform(w) < math.exp(self._log_ever)


@dataclass(frozen=True, eq=False)
class EmpiricalHit:
    """Atoms at sorted, distinct `times`. The weight `never` lies beyond all that was observed."""

    times: Array
    weights: Array
    never: float = 0.0

    @cached_property
    def _done(self) -> Array:
        return np.concatenate([[0], np.cumsum(self.weights)])

    @cached_property
    def _left(self) -> Array:
        return np.concatenate([np.cumsum(self.weights[::-1])[::-1], [0]]) + self.never

    @property
    def tail_index(self) -> float:
        return 0.0 if self.never else math.inf

    def cdf(self, t: Array) -> Array:
        return self._done[np.searchsorted(self.times, t, side="right")]

    def sf(self, t: Array) -> Array:
        return self._left[np.searchsorted(self.times, t, side="right")]

    def moment(self, order: int) -> float:
        return math.inf if self.never else float(np.sum(self.weights * self.times**order))

    def transform(self, s: Any) -> tuple[Any, Any, Any]:
        """E e^(−sH), one minus that, and E H e^(−sH), none with cancellation."""

        def at(rate: complex) -> list[complex]:
            terms = self.weights * np.exp(-rate * self.times)
            rest = self.never - np.sum(self.weights * np.expm1(-rate * self.times))
            return [terms.sum(), rest, np.sum(terms * self.times)]

        value, rest, slope = np.array([at(rate) for rate in np.ravel(s)]).T.reshape(3, *np.shape(s))
        return value, rest, slope

    def landmarks(self) -> Array:
        return self.times[self.times > 0]

    def draw(self, source: Source, out: Array) -> None:
        out[:] = self._outcomes[self._pick(source.uniform(out))]

    @cached_property
    def _outcomes(self) -> Array:
        return np.append(self.times, np.inf if self.never else self.times[-1])

    @cached_property
    def _guide(self) -> Array:
        cells = 2 ** (self.times.size.bit_length() + 1)
        return np.searchsorted(self._done[1:], np.arange(cells + 1) / cells)

    def _pick(self, uniforms: Array) -> Array:
        # Most cells of the guide lie within one atom, which saves their binary search.
        cell = (uniforms * (self._guide.size - 1)).astype(np.intp)
        index = self._guide[cell]
        split = np.flatnonzero(self._guide[cell + 1] != index)
        index[split] = np.searchsorted(self._done[1:], uniforms[split])
        return index

    def groups(self, count: int) -> Array:
        """First indices of about `count` groups of neighbours, narrow in weight and in time."""
        if self.times.size <= count:
            return np.arange(self.times.size)
        logs = np.log(np.maximum(self.times, self.landmarks()[0] / 2))
        position = (
            self._done[:-1] / self._done[-1]
            + np.log(self._left[0] / self._left[:-1]) / math.log(self._left[0] / self._left[-2])
            + (logs - logs[0]) / (logs[-1] - logs[0])
        )
        return np.unique((position * count / 3).astype(int), return_index=True)[1]

    def merged(self, starts: Array) -> "EmpiricalHit":
        """Each group replaced by one atom at its centre of mass."""
        if starts.size == self.times.size:
            return self
        weights = np.add.reduceat(self.weights, starts)
        times = np.add.reduceat(self.weights * self.times, starts) / weights
        last = np.append(starts[1:], self.times.size) - 1
        return EmpiricalHit(
            np.clip(times, self.times[starts], self.times[last]), weights, self.never
        )


Hit = DiffusiveHit | EmpiricalHit
