"""Distributions that are simplest in terms of their hazard."""

import math
from abc import abstractmethod
from math import inf
from typing import Literal

import numpy as np

from resetting.durations.source import Source
from resetting.durations.tail import NO_TAIL, STRETCHED, Tail
from resetting.model.laws.base import Law
from resetting.model.laws.bounded import fixed
from resetting.numerics.arrays import Array
from resetting.numerics.special import log_gamma
from resetting.validation import Positive, PositiveOrZero, SettingError


class HazardLaw(Law):
    r"""Base class for a `Law` that is given by its rate of ending.

    Notes
    -----
    .. math:: P(T > t) = e^{-\Lambda(t)}

    Examples
    --------
    >>> from typing import Literal
    >>> class Linear(HazardLaw):
    ...     law: Literal["linear"] = "linear"
    ...
    ...     def hazard(self, t):
    ...         return 2 * t
    ...
    ...     def cumulative_hazard(self, t):
    ...         return t**2
    ...
    ...     def time_at(self, cumulative_hazard):
    ...         return cumulative_hazard**0.5
    >>> print(f"{Linear().moment(1):.5g}")
    0.88623
    """

    @abstractmethod
    def cumulative_hazard(self, t: Array) -> Array:
        """Return Λ(t), the integral of the hazard."""

    @abstractmethod
    def hazard(self, t: Array) -> Array | float:
        """Return the rate at which a duration that has lasted until `t` ends."""

    @abstractmethod
    def time_at(self, cumulative_hazard: Array) -> Array:
        """Return the inverse of Λ."""

    def _sf(self, t: Array) -> Array:
        return np.exp(-self.cumulative_hazard(t))

    def _cdf(self, t: Array) -> Array:
        return -np.expm1(-self.cumulative_hazard(t))

    def _pdf(self, t: Array) -> Array:
        left = self._sf(t)
        return np.where(left > 0, self.hazard(t) * left, 0.0)

    def _isf(self, q: Array) -> Array:
        return self.time_at(-np.log(q))

    def _ppf(self, q: Array) -> Array:
        return self.time_at(-np.log1p(-q))

    def log_sf(self, t: Array) -> Array:
        return -self.cumulative_hazard(t)

    def _logpdf(self, t: Array) -> Array:
        return np.log(self.hazard(t)) + self.log_sf(t)


class Exponential(HazardLaw):
    """A duration that ends at a constant rate.

    Parameters
    ----------
    rate : float
        r. As a reset distribution, 0 means no resets.

    Notes
    -----
    .. math:: P(T > t) = e^{-r t}

    Examples
    --------
    >>> print(f"{Exponential(rate=2).sf(1):.5g}")
    0.13534
    """

    law: Literal["exponential"] = "exponential"
    rate: PositiveOrZero

    def resolved(self, none: float) -> Law:
        """At the rate 0 it never ends, which for a reset time means no resets."""
        if not self.rate and none < inf:
            raise SettingError(
                "rate",
                "must be greater than 0, or the refractory period never ends; "
                "for none use law: none",
            )
        return self if self.rate else fixed(none)

    def cumulative_hazard(self, t: Array) -> Array:
        return self.rate * t

    def hazard(self, t: Array) -> float:
        return self.rate

    def time_at(self, cumulative_hazard: Array) -> Array:
        return cumulative_hazard / self.rate

    @property
    def constant_rate(self) -> float:
        return self.rate

    def _moment(self, order: int) -> float:
        return math.factorial(order) / np.float64(self.rate) ** order

    def draw(self, source: Source, out: Array) -> None:
        source.exponential(out, 1 / self.rate)


class Weibull(HazardLaw):
    r"""The Weibull distribution, whose rate of ending is a power of time.

    Parameters
    ----------
    shape : float
        k.
    scale : float
        λ.

    Notes
    -----
    .. math:: P(T > t) = e^{-(t/\lambda)^k}

    Examples
    --------
    >>> print(f"{Weibull(shape=2, scale=1).sf(1):.5g}")
    0.36788
    """

    law: Literal["weibull"] = "weibull"
    shape: Positive
    scale: Positive

    def cumulative_hazard(self, t: Array) -> Array:
        return (t / self.scale) ** self.shape

    def hazard(self, t: Array) -> Array:
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1)

    def time_at(self, cumulative_hazard: Array) -> Array:
        return self.scale * cumulative_hazard ** (1 / self.shape)

    def _moment(self, order: int) -> float:
        return np.exp(order * np.log(self.scale) + log_gamma(1 + order / self.shape))

    def draw(self, source: Source, out: Array) -> None:
        source.exp(source.log(source.exponential(out)), 1 / self.shape)
        out *= self.scale

    @property
    def tail(self) -> Tail:
        if self.shape == 1:
            return Tail(1 / self.scale, 0.0, -math.log(self.scale))
        return NO_TAIL if self.shape > 1 else STRETCHED


class Lomax(HazardLaw):
    r"""The Lomax distribution, with a power-law tail.

    Parameters
    ----------
    shape : float
        α. Moments from this order on are infinite.
    scale : float
        λ.

    Notes
    -----
    .. math:: P(T > t) = (1 + t/\lambda)^{-\alpha}

    Examples
    --------
    >>> print(f"{Lomax(shape=2, scale=1).sf(1):.5g}")
    0.25
    """

    law: Literal["lomax"] = "lomax"
    shape: Positive
    scale: Positive

    def cumulative_hazard(self, t: Array) -> Array:
        return self.shape * np.log1p(t / self.scale)

    def hazard(self, t: Array) -> Array:
        return self.shape / (self.scale + t)

    def time_at(self, cumulative_hazard: Array) -> Array:
        return self.scale * np.expm1(cumulative_hazard / self.shape)

    def _moment(self, order: int) -> float:
        orders = range(1, order + 1)
        return math.prod(k * self.scale / np.maximum(self.shape - k, 0.0) for k in orders)

    def draw(self, source: Source, out: Array) -> None:
        source.exp(source.exponential(out), 1 / self.shape, less=1.0)
        out *= self.scale

    @property
    def tail(self) -> Tail:
        return Tail(0.0, self.shape + 1, math.log(self.shape) + self.shape * math.log(self.scale))

    @property
    def tail_index(self) -> float:
        return self.shape
