"""A mergeable summary of a sample. It is rational, so the order of merging changes no bit."""

import math
import sys
from dataclasses import dataclass
from fractions import Fraction
from math import inf, nan
from operator import add, sub

import numpy as np

from resetting.numerics.arrays import Array


@dataclass(frozen=True)
class Sums:
    count: int = 0
    infinite: int = 0
    total: Fraction = Fraction(0)
    squares: Fraction = Fraction(0)

    @classmethod
    def of(cls, values: Array) -> "Sums":
        """Only `mean` and `variance` hold if some `values` are negative."""
        if not (count := values.size):
            return cls()
        largest = abs(values).max()
        if largest == inf:
            return cls(count, int(np.isinf(values).sum()))
        # Scaled and centred, so that squares neither overflow, underflow nor cancel.
        exponent = max(math.frexp(largest)[1], -1000)
        scaled = values * math.ldexp(1, -exponent)
        unit = Fraction(2) ** exponent
        centre = scaled.mean()
        scaled -= centre
        scaled *= scaled
        mean = Fraction(centre) * unit
        return cls(count, 0, count * mean, Fraction(scaled.sum()) * unit**2 + count * mean**2)

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*map(add, vars(self).values(), vars(other).values()))

    def __sub__(self, other: "Sums") -> "Sums":
        return Sums(*map(sub, vars(self).values(), vars(other).values()))

    def mean(self) -> float:
        if not self.count:
            return nan
        return inf if self.infinite else float(self.total / self.count)

    def std_error(self) -> float:
        if self.infinite or self.count < 2:
            return nan
        if not self.total:
            return 0.0
        relative = (self.squares * self.count / self.total**2 - 1) / (self.count - 1)
        return self.mean() * math.sqrt(relative)

    def mean_square_about(self, centre: float) -> float:
        if self.infinite:
            return inf
        point = Fraction(centre)
        square = (self.squares - 2 * point * self.total) / self.count + point**2
        return float(square) if square < sys.float_info.max else inf

    def variance(self) -> float:
        if self.infinite or self.count < 2:
            return nan
        return self.mean_square_about(self.mean()) / (1 - 1 / self.count)

    def effective_size(self) -> float:
        """(Σw)² / Σw²: how many equal values would carry the same information."""
        return float(self.total**2 / self.squares) if self.squares else 0.0

    def encode(self) -> str:
        return f"{self.count} {self.infinite} {self.total} {self.squares}"

    @classmethod
    def decode(cls, text: str) -> "Sums":
        count, infinite, total, squares = text.split()
        return cls(int(count), int(infinite), Fraction(total), Fraction(squares))
