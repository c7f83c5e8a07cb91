"""Unbounded distributions with a typical duration."""

import math
from math import inf, pi
from typing import Any, ClassVar, Literal

import numpy as np

from resetting.durations.base import TransformPair
from resetting.durations.source import Source
from resetting.durations.tail import STRETCHED, Tail
from resetting.model.laws.base import Law
from resetting.numerics.arrays import Array
from resetting.numerics.special import log_gamma, special
from resetting.validation import Positive


class _ByLogarithm(Law):
    """Its density is written as `_logpdf`."""

    def _pdf(self, t: Array) -> Array:
        return np.exp(self._logpdf(t))


class Gamma(_ByLogarithm):
    r"""The gamma distribution.

    Parameters
    ----------
    shape : float
        k.
    mean : float
        m.

    Notes
    -----
    .. math:: f(t) \propto t^{k-1} e^{-k t/m}

    Examples
    --------
    >>> print(f"{Gamma(shape=2, mean=1).sf(1):.5g}")
    0.40601
    """

    law: Literal["gamma"] = "gamma"
    shape: Positive
    mean: Positive

    @property
    def _scale(self) -> float:
        return self.mean / self.shape

    @property
    def spectrum_edge(self) -> float:
        return 1 / self._scale

    def transform(self, s: Any) -> TransformPair:
        exponent = -self.shape * special.log1p(s * self._scale)
        return np.exp(exponent), -special.expm1(exponent) / s

    def _sf(self, t: Array) -> Array:
        return special.gammaincc(self.shape, t / self._scale)

    def _cdf(self, t: Array) -> Array:
        return special.gammainc(self.shape, t / self._scale)

    def _logpdf(self, t: Array) -> Array:
        # Written about the mean: the textbook form loses digits in proportion to the shape.
        k = self.shape
        y = t / self.mean
        stirling = 1 / (12 * k) - 1 / (360 * k**3) + 1 / (1260 * k**5)
        large = np.log(k / (2 * pi)) / 2 - stirling
        peak = np.where(k < 50, k * np.log(k) - k - log_gamma(k), large)
        at_zero = np.where(k == 1, -np.log(self.mean), (1 - k) * inf)
        return np.where(t > 0, peak + k * (np.log(y) - (y - 1)) - np.log(t), at_zero)

    def _isf(self, q: Array) -> Array:
        return self._scale * special.gammainccinv(self.shape, q)

    def _ppf(self, q: Array) -> Array:
        return self._scale * special.gammaincinv(self.shape, q)

    def _moment(self, order: int) -> float:
        return math.prod((self.shape + k) * self._scale for k in range(order))

    def draw(self, source: Source, out: Array) -> None:
        source.gamma(out, self.shape)
        out *= self._scale

    def draw_each(self, source: Source, out: Array) -> None:
        (super().draw_each if np.ndim(self.shape) else self.draw)(source, out)

    @property
    def tail(self) -> Tail:
        log_amplitude = -self.shape * math.log(self._scale) - math.lgamma(self.shape)
        return Tail(1 / self._scale, 1 - self.shape, log_amplitude)


class Lognormal(_ByLogarithm):
    r"""The distribution whose logarithm is normal.

    Parameters
    ----------
    median : float
        m.
    sigma : float
        σ, the standard deviation of ln T.

    Notes
    -----
    .. math:: T = m\, e^{\sigma Z}

    Examples
    --------
    >>> print(f"{Lognormal(median=2, sigma=1).sf(1):.5g}")
    0.75589
    """

    law: Literal["lognormal"] = "lognormal"
    median: Positive
    sigma: Positive
    tail: ClassVar[Tail] = STRETCHED

    def _score(self, t: Array) -> Array:
        return np.log(t / self.median) / self.sigma

    def _sf(self, t: Array) -> Array:
        return special.ndtr(-self._score(t))

    def _cdf(self, t: Array) -> Array:
        return special.ndtr(self._score(t))

    def _logpdf(self, t: Array) -> Array:
        logs = -(self._score(t) ** 2) / 2 - np.log(t * self.sigma * math.sqrt(2 * pi))
        return np.where(t > 0, logs, -inf)

    def _isf(self, q: Array) -> Array:
        return self.median * np.exp(-self.sigma * special.ndtri(q))

    def _ppf(self, q: Array) -> Array:
        return self.median * np.exp(self.sigma * special.ndtri(q))

    def _moment(self, order: int) -> float:
        return np.exp(order * np.log(self.median) + (order * self.sigma) ** 2 / 2)

    def draw(self, source: Source, out: Array) -> None:
        source.exp(source.normal(out), self.sigma)
        out *= self.median
