"""Unbounded laws with a typical duration."""

import math
from typing import Literal

import numpy as np

from resetting.model.laws.base import Law
from resetting.model.source import Source
from resetting.numerics.arrays import Array
from resetting.numerics.special import log_gamma, special
from resetting.validation import Positive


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
        stirling = 1 / (12 * k) - 1 / (360 * k**3) + 1 / (1260 * k**5)
        large = np.log(k / (2 * math.pi)) / 2 - stirling
        peak = np.where(k < 50, k * np.log(k) - k - log_gamma(k), large)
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

    def draw_each(self, source: Source, out: Array) -> None:
        (super().draw_each if np.ndim(self.shape) else self.draw)(source, out)

    @property
    def tail_index(self) -> float:
        return math.inf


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
        return np.exp(order * np.log(self.median) + (order * self.sigma) ** 2 / 2)

    def draw(self, source: Source, out: Array) -> None:
        source.exp(source.normal(out), self.sigma)
        out *= self.median

    @property
    def tail_index(self) -> float:
        return math.inf
