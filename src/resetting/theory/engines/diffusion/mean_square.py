"""The mean square displacement of a diffusion, from ∫ (x − point)² G(x, s) dx.

It is inverted by Fourier series, which no drift spoils.
"""

import math
from typing import Any

import numpy as np

from resetting.model.propagator import times_density
from resetting.numerics.arrays import Array, ArrayPair, Interval, OfArrays
from resetting.numerics.contours import UNDERFLOW
from resetting.numerics.fourier import FourierSeries
from resetting.numerics.line import Line, LineAt, over_line
from resetting.numerics.log_table import LogTable, by_fourier_series
from resetting.numerics.roots import last_true
from resetting.theory.engines.base import ROUGHLY
from resetting.theory.engines.diffusion.resolvent import Resolvent

_TOLERANCE = 1e-8
# Of each term of a series, relative to the first.
_FLOOR = 1e-14
# Chernoff's bound is tried with these values of s t, at these distances, down to that share.
_EXPONENTS = np.array([10, 40, 160, 600])
_DISTANCES = 2.0 ** np.arange(3, 30, 0.5)
_UNREACHED = 1e-16


def mean_square_table(
    resolvent: Resolvent, density: OfArrays, point: float, line: LineAt, span: Interval
) -> LogTable:
    """For the times within `span`, from the `density` G(x, s). The `line` suits a given time."""
    first, last = span

    def transform(s: Array, floor: float = 0.0, **ends: Any) -> ArrayPair:
        def integrand(x: Array) -> Array:
            return times_density((x - point) ** 2, density(x, s[:, None]))[None]

        return over_line(integrand, line(1 / abs(s).max())._replace(**ends), floor)[:2]

    def diverges(gaps: Array) -> Array:
        return ~np.isfinite(transform(gaps - resolvent.decay_rate)[0])

    # The rate right of which that integral converges.
    growth = -resolvent.decay_rate
    if diverges(np.array([1 / last])):
        growth += (1 + ROUGHLY) * last_true(
            diverges, 1 / last, -UNDERFLOW / last - growth, ROUGHLY, 20
        )

    def series(until: float) -> FourierSeries:
        """Of the mean square without its exponential growth."""
        ends = _reach(resolvent, line(until), 1.5 * until)
        size = 4 * transform(np.array([growth + 4 / until]))[0].item()
        return FourierSeries(
            lambda s: transform(growth + s, _FLOOR * size, ends=ends),
            until,
            ceiling=2 * size / until,
        )

    tilted = by_fourier_series(series, first, lambda found, _: _TOLERANCE * found)

    def logs(t: Array) -> ArrayPair:
        found, errors = tilted(t)
        return found + growth * t, errors

    return LogTable(lambda *_: logs, first, last)


def _reach(resolvent: Resolvent, line: Line, time: float) -> list[float]:
    """By Chernoff's bound, what gets beyond these places by that time does not count."""
    ends = list(line.ends)
    for side, direction in enumerate(() if resolvent.source else (-1, 1)):
        x = line.centre + direction * line.scale * _DISTANCES
        flux = resolvent.at(_EXPONENTS / time, resolvent.described(x)).flux.real
        passing = np.min(np.log(abs(flux)) + _EXPONENTS, axis=1) + 2 * np.log(_DISTANCES)
        if (is_enough := passing < math.log(_UNREACHED)).any():
            ends[side] = x[is_enough][0].clip(*line.ends)
    return ends
