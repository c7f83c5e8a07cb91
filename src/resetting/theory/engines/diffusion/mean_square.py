"""The mean square displacement of a diffusion, from ∫ (x − point)² G(x, s) dx.

It is inverted by Fourier series, which no drift spoils.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from resetting.model.propagator import times_density
from resetting.numerics.arrays import Array, ArrayPair, Interval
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
_DISTANCES, _UNREACHED = 2.0 ** np.arange(3, 30, 0.5), 1e-16


@dataclass(eq=False)
class MeanSquare:
    """For the times within `span`. The `line` suits a given time."""

    resolvent: Resolvent
    density: Callable[[Array, Array], Array]  # G
    point: float
    line: LineAt
    span: Interval

    @cached_property
    def table(self) -> LogTable:
        first, last = self.span
        tilted = by_fourier_series(self._series, first, lambda found, _: _TOLERANCE * found)

        def logs(t: Array) -> ArrayPair:
            found, errors = tilted(t)
            return found + self._growth * t, errors

        return LogTable(lambda *_: logs, first, last)

    def _transform(self, s: Array, floor: float = 0.0, **ends: Any) -> ArrayPair:
        def integrand(x: Array) -> Array:
            return times_density((x - self.point) ** 2, self.density(x, s[:, None]))[None]

        return over_line(integrand, self.line(1 / np.abs(s).max())._replace(**ends), floor)[:2]

    @cached_property
    def _growth(self) -> float:
        """The rate right of which that integral converges."""
        low, least = -self.resolvent.decay_rate, 1 / self.span[1]

        def diverges(gaps: Array) -> Array:
            return ~np.isfinite(self._transform(low + gaps)[0])

        if not diverges(np.array([least])):
            return low
        gap = last_true(diverges, least, -UNDERFLOW * least - low, ROUGHLY, 20)
        return low + (1 + ROUGHLY) * gap

    def _series(self, last: float) -> FourierSeries:
        """Of the mean square without its exponential growth."""
        ends = self._reach(self.line(last), 1.5 * last)
        size = 4 * self._transform(np.array([self._growth + 4 / last]))[0].item()
        return FourierSeries(
            lambda s: self._transform(self._growth + s, _FLOOR * size, ends=ends),
            last,
            ceiling=2 * size / last,
        )

    def _reach(self, line: Line, time: float) -> list[float]:
        """By Chernoff's bound, what gets beyond these places by that time does not count."""
        ends = list(line.ends)
        for side, direction in enumerate(() if self.resolvent.source else (-1, 1)):
            x = line.centre + direction * line.scale * _DISTANCES
            flux = self.resolvent.at(_EXPONENTS / time, self.resolvent.described(x)).flux.real
            passing = np.min(np.log(np.abs(flux)) + _EXPONENTS, axis=1) + 2 * np.log(_DISTANCES)
            if (is_enough := passing < math.log(_UNREACHED)).any():
                ends[side] = np.clip(x[np.argmax(is_enough)], *line.ends)
        return ends
