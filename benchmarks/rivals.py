"""What a careful physicist would write with NumPy and mpmath."""

from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np

from resetting.numerics.arrays import Array

Draw = Callable[[np.random.Generator, int], Array]
# Paths at a time. Arrays of this size stay in the cache, which is NumPy's fastest way.
CHUNK = 2**15


def exponential(rate: float) -> Draw:
    return lambda rng, n: rng.exponential(1 / rate, n)


def levy(rng: np.random.Generator, n: int) -> Array:
    return 0.5 / rng.standard_normal(n) ** 2


def first_passage_times(n: int, reset_time: Draw, refractory: Draw, free_hit: Draw = levy) -> Array:
    """Exact and vectorised: each round draws only for the paths that are still going."""
    rng, out = np.random.default_rng(0), np.zeros(n)
    for start in range(0, n, CHUNK):
        going = np.arange(start, min(n, start + CHUNK))
        while going.size:
            hit, reset = free_hit(rng, going.size), reset_time(rng, going.size)
            out[going] += np.minimum(hit, reset)
            going = going.compress(hit > reset)
            out[going] += refractory(rng, going.size)
    return out


def positions(n: int, times: list[float], reset_time: Draw, refractory: Draw) -> Array:
    """Exact and vectorised, at D = 1, with one path through all times."""
    rng, out = np.random.default_rng(0), np.empty((len(times), n))
    for start in range(0, n, CHUNK):
        size = min(CHUNK, n - start)
        x, since, reset_at = np.zeros(size), np.zeros(size), reset_time(rng, size)
        renew_at = reset_at + refractory(rng, size)
        for row, t in enumerate(times):
            due = np.flatnonzero(renew_at <= t)
            x[due] = 0
            while due.size:
                since[due] = begin = renew_at[due]
                reset_at[due] = reset = begin + reset_time(rng, due.size)
                renew_at[due] = end = reset + refractory(rng, due.size)
                due = due.compress(end <= t)
            x += np.sqrt(2 * (t - since)) * rng.standard_normal(size)
            since[:] = t
            out[row, start : start + size] = np.where(reset_at > t, x, np.nan)
    return out


def survival(t: float, r1: float, r2: float) -> float:
    """The paper's survival transform at τ_d = 1, by mpmath's fastest inversion."""

    def transform(s: Any) -> Any:
        hit = mpmath.exp(-mpmath.sqrt(s + r1))
        return (s + r1 + r2) * (1 - hit) / (s * (s + r1 + r2) + r1 * r2 * hit)

    return float(mpmath.invertlaplace(transform, t, method="talbot"))
