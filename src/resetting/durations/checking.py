"""From a bare formula to a public method, which checks its argument and handles the support."""

from math import inf, nan
from typing import Any

import numpy as np

from resetting.numerics.arrays import Array, as_real, quiet
from resetting.numerics.measure import OfTime

# The value of each function of time below the support, and above it.
_OUTSIDE = {"pdf": (0.0, 0.0), "logpdf": (-inf, -inf), "cdf": (0.0, 1.0), "sf": (1.0, 0.0)}
CHECKED = (*_OUTSIDE, "ppf", "isf")
# Stands in for an infinite time, at which a formula may be undefined.
_LATEST = 1e300


@quiet()
def evaluate(duration: Any, name: str, formula: OfTime, argument: Any) -> Any:
    if name in _OUTSIDE:
        return _of_time(duration, name, formula, as_real("t", argument))[()]
    return _of_probability(duration, name, formula, as_real("q", argument))[()]


def _of_time(duration: Any, name: str, formula: OfTime, t: Array) -> Array:
    low, high = duration.support
    if ((t >= low) & (t <= high) & (t < inf)).all():
        return np.asarray(formula(t))
    below, above = _OUTSIDE[name]
    found = formula(np.minimum(np.nan_to_num(t).clip(low, high), _LATEST))
    found = np.where((t > high) | (t == inf), above, np.where(t < low, below, found))
    return np.where(np.isnan(t), nan, found)


def _of_probability(duration: Any, name: str, formula: OfTime, q: Array) -> Array:
    is_inside = (q > 0) & (q < 1)
    if is_inside.all():
        return np.asarray(formula(q))
    at_zero, at_one = duration.support[:: 1 if name == "ppf" else -1]
    found = formula(np.where(is_inside, q, 0.5))
    return np.select([is_inside, q == 0, q == 1], [found, at_zero, at_one], nan)
