"""Laws of a duration, for either phase. A new law is one class in this file."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from resetting.arrays import Array, quiet
from resetting.model.source import Source
from resetting.model.special import special
from resetting.validation import Block, NonNegative, Positive, problem_at

_TAILS = np.array([1e-30, 1e-15, 1e-7, 1e-3, 0.05, 0.25, 0.5])


class Law(Block):
    """A law on [0, ∞): one atom, or a density that is smooth inside its support.

    The methods are named as in scipy.stats. `sf` and `cdf`, like `isf` and `ppf`, must each
    keep their relative accuracy where they are small.
    """

    def sf(self, t: Array) -> Array:
        raise NotImplementedError

    def cdf(self, t: Array) -> Array:
        raise NotImplementedError

    def pdf(self, t: Array) -> Array:
        raise NotImplementedError

    def isf(self, q: Array) -> Array:
        raise NotImplementedError

    def ppf(self, q: Array) -> Array:
        raise NotImplementedError

    def moment(self, order: int) -> float:
        raise NotImplementedError

    def pdf_after_start(self, s: Array) -> Array:
        """The density at s after the support begins, where it may be singular."""
        low, high = self.support
        return self.pdf(np.minimum(low + s, high))

    def draw(self, source: Source, out: Array) -> None:
        """Fill `out` with durations. Override this only for speed."""
        out[:] = self.isf(source.uniform(out))

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return math.inf

    @property
    def is_atom(self) -> bool:
        return self.support[0] == self.support[1]

    def median_time(self) -> float:
        return float(self.isf(np.array(0.5)))

    def landmarks(self) -> Array:
        """Times that bracket the law's features, for a quadrature to start from."""
        low, high = self.support
        with quiet():
            inner = np.concatenate([self.ppf(_TAILS), self.isf(_TAILS)])
        lowest = max(low * (1 + 1e-9), self.median_time() / 16)
        marks = np.append(inner[(inner > lowest) & (inner < high * (1 - 1e-9))], self.support)
        return marks[(marks > 0) & np.isfinite(marks)]


class HazardLaw(Law):
    """A law given by its cumulative hazard Λ(t) = −ln sf(t)."""

    def cumulative_hazard(self, t: Array) -> Array:
        raise NotImplementedError

    def hazard(self, t: Array) -> Array | float:
        raise NotImplementedError

    def time_at(self, cumulative_hazard: Array) -> Array:
        raise NotImplementedError

    def sf(self, t: Array) -> Array:
        return np.exp(-self.cumulative_hazard(t))

    def cdf(self, t: Array) -> Array:
        return -np.expm1(-self.cumulative_hazard(t))

    def pdf(self, t: Array) -> Array:
        left = self.sf(t)
        return np.where(left > 0, self.hazard(t) * left, 0.0)

    def isf(self, q: Array) -> Array:
        return self.time_at(-np.log(q))

    def ppf(self, q: Array) -> Array:
        return self.time_at(-np.log1p(-q))


class Exponential(HazardLaw):
    law: Literal["exponential"] = "exponential"
    rate: Positive

    def cumulative_hazard(self, t: Array) -> Array:
        return self.rate * t

    def hazard(self, t: Array) -> float:
        return self.rate

    def time_at(self, cumulative_hazard: Array) -> Array:
        return cumulative_hazard / self.rate

    def moment(self, order: int) -> float:
        return float(math.factorial(order) / np.float64(self.rate) ** order)

    def draw(self, source: Source, out: Array) -> None:
        source.exponential(out, 1 / self.rate)


class Weibull(HazardLaw):
    law: Literal["weibull"] = "weibull"
    shape: Positive
    scale: Positive

    def cumulative_hazard(self, t: Array) -> Array:
        return (t / self.scale) ** self.shape

    def hazard(self, t: Array) -> Array:
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1)

    def time_at(self, cumulative_hazard: Array) -> Array:
        return self.scale * cumulative_hazard ** (1 / self.shape)

    def moment(self, order: int) -> float:
        return float(np.exp(order * math.log(self.scale) + math.lgamma(1 + order / self.shape)))

    def draw(self, source: Source, out: Array) -> None:
        source.exp(source.log(source.exponential(out)), 1 / self.shape)
        out *= self.scale


class Lomax(HazardLaw):
    law: Literal["lomax"] = "lomax"
    shape: Positive
    scale: Positive

    def cumulative_hazard(self, t: Array) -> Array:
        return self.shape * np.log1p(t / self.scale)

    def hazard(self, t: Array) -> Array:
        return self.shape / (self.scale + t)

    def time_at(self, cumulative_hazard: Array) -> Array:
        return self.scale * np.expm1(cumulative_hazard / self.shape)

    def moment(self, order: int) -> float:
        if order >= self.shape:
            return math.inf
        return math.prod(k * self.scale / (self.shape - k) for k in range(1, order + 1))

    def draw(self, source: Source, out: Array) -> None:
        source.exp(source.exponential(out), 1 / self.shape, less=1.0)
        out *= self.scale

    @property
    def tail_index(self) -> float:
        return self.shape


class Gamma(Law):
    law: Literal["gamma"] = "gamma"
    shape: Positive
    mean: Positive

    @property
    def _scale(self) -> float:
        return self.mean / self.shape

    def sf(self, t: Array) -> Array:
        return special.gammaincc(self.shape, t / self._scale)

    def cdf(self, t: Array) -> Array:
        return special.gammainc(self.shape, t / self._scale)

    def pdf(self, t: Array) -> Array:
        # Written about the mean: the textbook form loses digits in proportion to the shape.
        k, y = self.shape, t / self.mean
        if k < 50:
            peak = k * math.log(k) - k - math.lgamma(k)
        else:
            stirling = 1 / (12 * k) - 1 / (360 * k**3) + 1 / (1260 * k**5)
            peak = math.log(k / (2 * math.pi)) / 2 - stirling
        return np.exp(peak + k * (np.log(y) - (y - 1)) - np.log(t))

    def isf(self, q: Array) -> Array:
        return self._scale * special.gammainccinv(self.shape, q)

    def ppf(self, q: Array) -> Array:
        return self._scale * special.gammaincinv(self.shape, q)

    def moment(self, order: int) -> float:
        return math.prod((self.shape + k) * self._scale for k in range(order))

    def draw(self, source: Source, out: Array) -> None:
        source.gamma(out, self.shape)
        out *= self._scale


class Lognormal(Law):
    law: Literal["lognormal"] = "lognormal"
    median: Positive
    sigma: Positive

    def _score(self, t: Array) -> Array:
        return np.log(t / self.median) / self.sigma

    def sf(self, t: Array) -> Array:
        return special.ndtr(-self._score(t))

    def cdf(self, t: Array) -> Array:
        return special.ndtr(self._score(t))

    def pdf(self, t: Array) -> Array:
        return np.exp(-(self._score(t) ** 2) / 2) / (t * self.sigma * math.sqrt(2 * math.pi))

    def isf(self, q: Array) -> Array:
        return self.median * np.exp(-self.sigma * special.ndtri(q))

    def ppf(self, q: Array) -> Array:
        return self.median * np.exp(self.sigma * special.ndtri(q))

    def moment(self, order: int) -> float:
        return float(np.exp(order * math.log(self.median) + (order * self.sigma) ** 2 / 2))

    def draw(self, source: Source, out: Array) -> None:
        source.exp(source.normal(out), self.sigma)
        out *= self.median


class Uniform(Law):
    law: Literal["uniform"] = "uniform"
    low: NonNegative
    high: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high <= self.low:
            raise problem_at("high", f"must exceed low ({self.low:g}); a fixed time is law: sharp")
        return self

    def sf(self, t: Array) -> Array:
        return np.clip((self.high - t) / (self.high - self.low), 0, 1)

    def cdf(self, t: Array) -> Array:
        return np.clip((t - self.low) / (self.high - self.low), 0, 1)

    def pdf(self, t: Array) -> Array:
        return ((t >= self.low) & (t <= self.high)) / (self.high - self.low)

    def isf(self, q: Array) -> Array:
        return self.high - q * (self.high - self.low)

    def ppf(self, q: Array) -> Array:
        return self.low + q * (self.high - self.low)

    def moment(self, order: int) -> float:
        return sum(self.low**k * self.high ** (order - k) for k in range(order + 1)) / (order + 1)

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high


class Sharp(Law):
    law: Literal["sharp"] = "sharp"
    time: NonNegative

    def sf(self, t: Array) -> Array:
        return np.where(t < self.time, 1.0, 0.0)

    def cdf(self, t: Array) -> Array:
        return 1 - self.sf(t)

    def isf(self, q: Array) -> Array:
        return np.full(np.shape(q), self.time)

    def ppf(self, q: Array) -> Array:
        return self.isf(q)

    def moment(self, order: int) -> float:
        return self.time**order

    def draw(self, source: Source, out: Array) -> None:
        out[:] = self.time

    @property
    def support(self) -> tuple[float, float]:
        return self.time, self.time


class NoLaw(Law):
    """No refractory period, or no resetting: the model turns it into an atom at 0, or at ∞."""

    law: Literal["none"] = "none"
