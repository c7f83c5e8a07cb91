"""Truncated Taylor series, as the moments of a random time: its generating function E e^(zT)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np

from resetting.numerics.arrays import Array, ArrayFunction, as_rows

# Points on a circle, for derivatives by Cauchy's formula. Each halves the error.
_CIRCLE = 48
# The imaginary part of f(x (1 + i STEP)) is STEP x f′(x), with no difference taken.
COMPLEX_STEP = 1e-30
# Stands for s → 0.
_TINY = 1e-150


@dataclass(frozen=True)
class Series:
    """`terms[k]` is the k-th derivative at 0. Further axes broadcast.

    So a product has the moments of a sum of independent times, and a sum those of a mixture.
    """

    terms: Array

    @classmethod
    def of(cls, moment: Callable[[int], Any], order: int) -> "Series":
        return cls(as_rows(*map(moment, range(order + 1))))

    @classmethod
    def of_constant(cls, time: Any, order: int) -> "Series":
        return cls.of(lambda k: np.power(time, float(k)), order)

    @classmethod
    def of_transform(
        cls, transform: ArrayFunction, radius: float, order: int, points: int = _CIRCLE
    ) -> "Series":
        """From E e^(−sT), with s as its last axis. It must be analytic out to twice the radius.

        The first derivative is a complex step, which needs no room.
        """
        if order <= 1:
            step = COMPLEX_STEP * (radius or _TINY)
            found = transform(np.array([_TINY + 1j * step]))[..., 0]
            return cls(np.array([found.real, -found.imag / step][: order + 1]))
        upper_half = radius * np.exp(2j * pi * np.arange(points // 2 + 1) / points)
        taylor = np.fft.hfft(transform(upper_half), points) / points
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
