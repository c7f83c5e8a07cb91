"""Least squares, for values with normal errors."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.fitting.keys import Free, free_keys
from resetting.fitting.search import Search
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.special import special


class LeastSquares(Search):
    """`predict` takes the free keys by name, and gives the theory and its notes.

    A value that is NaN is left out.
    """

    def __init__(
        self, start: Model, free: Free, predict: Callable[..., Any], values: Array, errors: Array
    ) -> None:
        self._predict, self._rows = predict, ~np.isnan(values)
        self._values, self._errors = values[self._rows], errors[self._rows]
        super().__init__(start, free_keys(start, free), self._values.size)
        if not np.all(self._errors > 0):
            raise InputError("a fit needs an error above 0 for each value; add them")
        self._least = np.log(math.sqrt(2 * math.pi) * self._errors).sum()
        self._freedom = self.size - len(free)
        if self._freedom <= 0:
            raise InputError(
                f"{self.size} value(s) are too few to fit and test {len(free)} key(s); give at "
                f"least {len(free) + 1}"
            )

    def terms(self, model: Model) -> Array:
        exact, _ = self._predict(**{key.name: model.value_of(key.name) for key in self.keys})
        return (self._values - exact[self._rows]) / self._errors

    def total(self, terms: Array) -> float:
        return np.sum(terms**2) / 2 + self._least

    def p_value(self) -> float:
        return float(special.chdtrc(self._freedom, 2 * (self.top.cost - self._least)))
