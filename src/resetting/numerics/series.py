"""Truncated Taylor series, as the moments of a random time: its generating function E e^(zT)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from resetting.numerics.arrays import Array

# Points on a circle, for derivatives by Cauchy's formula. Each halves the error.
_CIRCLE = 48


@dataclass(frozen=True)
class Series:
    """`terms[k]` is the k-th derivative at 0. Further axes broadcast.

    So a product has the moments of a sum of independent times, and a sum those of a mixture.
    """

    terms: Array

    @classmethod
    def of(cls, moment: Callable[[int], Any], order: int) -> "Series":
        return cls(np.array(np.broadcast_arrays(*map(moment, range(order + 1)))))

    @classmethod
    def of_constant(cls, time: Any, order: int) -> "Series":
        return cls.of(lambda k: np.power(time, float(k)), order)

    @classmethod
    def of_transform(
        cls, transform: Callable[[Array], Array], radius: float, order: int
    ) -> "Series":
        """From E e^(−sT), with s as its last axis. It must be analytic out to twice the radius."""
        upper_half = radius * np.exp(2j * np.pi * np.arange(_CIRCLE // 2 + 1) / _CIRCLE)
        taylor = np.fft.hfft(transform(upper_half), _CIRCLE) / _CIRCLE
        return cls.of(lambda k: math.factorial(k) * taylor[..., k] / (-radius) ** k, order)

    @property
    def order(self) -> int:
        return len(self.terms) - 1

    def __getitem__(self, k: int) -> Any:
        return self.terms[k]

    def __mul__(self, other: "Series") -> "Series":
        return Series.of_sum(lambda j, k: self[j] * other[k], self.order)

    @classmethod
    def of_sum(cls, joint: Callable[[int, int], Any], order: int) -> "Series":
        """Of A + B, from E[Aʲ Bᵏ], by the binomial theorem."""
        return cls.of(lambda k: sum(math.comb(k, j) * joint(j, k - j) for j in range(k + 1)), order)

    def shifted(self, time: Any) -> "Series":
        return self * Series.of_constant(time, self.order)

    def centred(self) -> "Series":
        return self.shifted(-self[1])
