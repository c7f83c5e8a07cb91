"""Bracketed roots. Importing scipy.optimize would cost a job more than all its roots do."""

from functools import cache
from math import inf
from typing import Any

import numpy as np

from resetting.numerics.arrays import Array, ArrayFunction, FloatFunction, leading_run, quiet
from resetting.numerics.panels import Piecewise
from resetting.numerics.special import optimize

# Enough for bisection alone to reach the last digits.
_MOST_STEPS = 80
# A root within this share of its range from 0 is as good as 0.
_ZERO = 1e-30


def find_root(function: FloatFunction, low: float, high: float) -> float:
    """The sign change within 0 ≤ low < high, to the last bit."""
    is_rising = function(high) > 0

    def is_past(x: Any) -> Any:
        return x >= high or (x > low and (function(float(x)) > 0) == is_rising)

    return float(first_true(is_past, ()))


def last_true(
    holds: ArrayFunction, low: float, high: float, tolerance: float, count: int = 7
) -> float:
    """The positive number up to which a condition holds, from below. It tries `count` at once."""
    while high > low * (1 + tolerance):
        tried = low * (high / low) ** np.linspace(0, 1, count + 2)
        first = leading_run(holds(tried[1:-1]))
        low, high = tried[first : first + 2]
    return float(low)


@quiet()
def invert_increasing(
    function: ArrayFunction, wanted: Array, at_edges: Array, slope: Piecewise
) -> Array:
    """Where `function` takes each `wanted` value: Newton's method, kept within a bracket.

    `at_edges` holds its values at the edges of its slope's panels.
    """
    goal = wanted.ravel()
    edges = slope.edges
    panel = at_edges[1:-1].searchsorted(goal)
    low = edges[panel]
    high = edges[panel + 1]
    found = np.interp(goal, at_edges, edges).clip(low, high)
    rows = np.arange(goal.size)
    for _ in range(_MOST_STEPS):
        x = found[rows]
        miss = function(x) - goal[rows]
        low, high = np.where(miss < 0, [x, high], [low, x])
        step = np.where(miss == 0, x, x - miss / slope(x))
        found[rows] = np.where((step >= low) & (step <= high), step, (low + high) / 2)
        moves = abs(found[rows] - x) > 1e-13 * abs(x)
        rows = rows[moves]
        low = low[moves]
        high = high[moves]
        if not rows.size:
            break
    return found.reshape(wanted.shape)


@quiet()
def first_true(holds: ArrayFunction, shape: tuple[int, ...]) -> Array:
    """The least t ≥ 0 from which on each of some conditions holds; inf if there is none."""
    # Non-negative floats are ordered as their bit patterns are.
    left = np.full(shape, -1)
    right = np.full(shape, inf).view(np.int64)
    for _ in range(64):
        middle = np.asarray(right - (right - left) // 2)
        is_true = holds(middle.view(np.float64))
        left, right = np.where(is_true, [left, middle], [middle, right])
    return right.view(np.float64)


def root_between(function: FloatFunction, low: float, high: float, relative: float) -> float:
    """By Brent's method, for a costly function. Where rounding hides the root, the better end.

    The accuracy is `relative` to the root, which may be far smaller than the range.
    """
    known = cache(function)
    if not np.sign(known(low)) * np.sign(known(high)) < 0:
        return min(low, high, key=lambda end: abs(known(end)))
    return optimize.brentq(known, low, high, xtol=_ZERO * (high - low), rtol=relative, maxiter=500)
