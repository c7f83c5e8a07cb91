"""Inverse Laplace transforms of functions with delays, kinks and jumps, by a Fourier series.

The transform is taken on a vertical line, so it may have any singularities left of the imaginary
axis. A smooth filter makes the series converge fast wherever the function is smooth.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf, pi
from typing import TypeAlias

import numpy as np

from resetting.numerics.arrays import EMPTY, Array, ArrayFunction, ArrayPair, FloatPair, OfTwoArrays
from resetting.numerics.groups import end_to_end, in_chunks

# From s to the values by row and s, and their absolute errors.
Transform: TypeAlias = Callable[[Array], ArrayPair]
# From the values, by row and time, and those times to the errors that are good enough.
Allowed: TypeAlias = OfTwoArrays

# Times within this factor of each other share a series, with twice the last as its half period.
_BAND = 8.0
# Before this share of the last, a time that has not converged is left to the next series.
_FINAL = 0.5
# The last time is rounded up to one of so many in an octave, so that near times share their terms.
_LASTS = 8
# The later periods are damped by e to twice this power.
_DAMPING = 13.0
# Terms come in blocks, and double. Only a live oscillation gets more than the usual.
_BLOCK = 192
USUAL_TERMS = 3072
MOST_TERMS = 24_576
# Of a term and a time.
_PAIRS_AT_ONCE = 2**21
# In units of a series' last frequency: the filter spares the first, and has cut off the second.
_SPARED = 1 / 12
_CUT_OFF = 0.4
# An oscillation is alive above this share of its first amplitude.
_ALIVE = 1e-9
# The relative rounding of a transform.
_ROUNDING = 1e-13
# The error is this multiple of the largest change, on cutting the series to these shares. On a jump
# all of them give its middle, but halving one changes its imaginary part by ln 2 / π of the jump.
_SAFETY = 2.3
_LENGTHS = np.c_[[1, 0.5, 0.63, 0.8]]  # the first is the whole series
# A saddle point is looked for up to this ln(σt), and to this accuracy in it.
_FARTHEST_SADDLE = 20.0
_SADDLE_ACCURACY = 1e-3
# The rounding of a logarithm, relative to its size.
_LOG_ROUNDING = 2e-16


def invert(series: "FourierSeries", t: Array, allowed: Allowed) -> Array:
    """The values and errors, by the transform's rows and by time. It sets the series' `last`.

    Terms are added until the errors are within what is `allowed` for the values, or up to a limit.
    """
    found = np.zeros((2, 1, t.size))
    is_open = np.ones(t.size, bool)
    while is_open.any():
        last = 2 ** (np.ceil(_LASTS * np.log2(t[is_open].max())) / _LASTS)
        rows = np.flatnonzero(is_open & (t > last / _BAND))
        times = t[rows]
        own = replace(series, last=last)(times, allowed, _FINAL)
        found = found + np.zeros((own.shape[1], 1))
        found[..., rows] = own
        # A series of their own resolves the early times better than more terms would.
        is_short = (own[1] > 2 * allowed(own[0], times)).any(axis=0)
        is_open[rows] = is_short & (times < _FINAL * last)
    return found


def log_invert(
    log_transform: ArrayFunction, t: float, edge: float, poles: Array, tolerance: float
) -> FloatPair:
    """ln f(t) and its error, for a positive f whose transform is analytic right of `edge`.

    The series is that of e^(−σu) f(u), where σ is the saddle point of e^(σt) F(σ). That function
    is largest near u = t, so f(t) keeps its digits however small it is.
    """

    def bound(log_gap: float) -> float:
        """Chernoff's, at a distance of e^`log_gap` / t from the edge."""
        s = edge + math.exp(log_gap) / t
        return s * t + log_transform(np.array([s + 0j]))[0].real

    log_gap = 0.0
    step = 1.0
    least = bound(0.0)
    while abs(step) > _SADDLE_ACCURACY:
        if 0 < log_gap + step < _FARTHEST_SADDLE and (found := bound(log_gap + step)) < least:
            log_gap += step
            least = found
        else:
            step /= -2
    if not math.isfinite(least):
        return least, 0.0 if least == -inf else inf
    tilt = edge + math.exp(log_gap) / t

    def tilted(s: Array) -> ArrayPair:
        """In units in which t = 1, and the function's integral is 1."""
        logs = log_transform(tilt + s / t)[None]
        terms = np.exp(logs + tilt * t - least)
        return terms, abs(terms) * _LOG_ROUNDING * (abs(least) + abs(tilt * t))

    series = FourierSeries(tilted, poles=(poles - edge) * t)
    value, error = series(np.ones(1), lambda values, _: tolerance * abs(values)).ravel()
    return np.log(value / t) + least, abs(error / value)


@dataclass
class FourierSeries:
    """For the times up to `last`. It keeps its terms.

    Shortened series all agree while none has reached the frequency of an oscillation. So it has
    to be told the complex `poles` of the transform, and counts those that it misses as an error.
    """

    transform: Transform
    last: float = 1.0
    ceiling: float = 2.0  # roughly the most that the function can rise to, after that time
    poles: Array = field(default_factory=EMPTY.copy)
    ripple: float = 10.0  # their amplitude, in units of the function's size
    most_terms: int = USUAL_TERMS
    for_poles: int = MOST_TERMS  # the most that it takes to reach them
    _known: list[ArrayPair] = field(default_factory=list, init=False)

    def _terms(self, count: int) -> ArrayPair:
        for first in range(len(self._known) * _BLOCK, count, _BLOCK):
            k = first + np.arange(_BLOCK)
            self._known.append(self.transform((_DAMPING + 1j * pi * k) / (2 * self.last)))
        terms, errors = end_to_end(self._known[: count // _BLOCK], -1)
        terms[:, 0] /= 2
        return terms, errors

    def __call__(self, t: Array, allowed: Allowed, share: float = 0.0) -> Array:
        """The values and errors. Terms are added for the times from that share of the last."""
        half_period = 2 * self.last
        growth = np.exp(_DAMPING * t / half_period) / half_period
        first_wave = np.exp(1j * pi * t / half_period)
        harmonics = self.poles.imag * half_period / pi
        ripples = np.exp(np.outer(np.minimum(self.poles.real, 0), t))
        is_wanted = (ripples.max(axis=1) > _ALIVE) & (harmonics < _CUT_OFF * self.for_poles)
        most = np.clip(
            harmonics[is_wanted].max(initial=0) / _SPARED, self.most_terms, self.for_poles
        )
        count = _BLOCK
        while True:
            terms, errors = self._terms(count)
            size = _DAMPING * abs(terms[:, :1]) / half_period
            k = np.arange(count)
            filters = np.exp(-36 * (k / (count * _LENGTHS)) ** 8)
            filtered = partial(_power_series, filters[:, None] * terms)
            sums = in_chunks(filtered, first_wave, _PAIRS_AT_ONCE // count) * growth
            values = sums[0].real
            change = _SAFETY * abs(sums[1:] - sums[0]).max(axis=0)
            change += self.ripple * size * ripples[harmonics > _CUT_OFF * count].sum(axis=0)
            if count >= most or (change <= allowed(values, t))[:, t >= share * self.last].all():
                break
            count *= 2
        rounding = ((_ROUNDING * abs(terms) + errors) @ filters[0])[:, None] * growth
        # The next period comes back damped.
        later = math.exp(-2 * _DAMPING) * (abs(values) + size + self.ceiling)
        return np.array([values, change + rounding + later])


def _power_series(terms: Array, z: Array) -> Array:
    return terms @ np.vander(z, terms.shape[-1], increasing=True).T
