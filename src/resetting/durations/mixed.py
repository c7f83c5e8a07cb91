"""A duration that is one of several, each with a probability."""

import math
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from resetting.durations.base import Duration, PointMasses, merged_masses
from resetting.durations.tail import Tail, leading
from resetting.numerics.arrays import AnyFunction, Array, Floats, Interval
from resetting.numerics.measure import Measure


def combined(name: str, combine: AnyFunction) -> Any:
    """A method that asks each of the `_parts`. It gives None if any of them does."""

    def method(self: Any, *arguments: Any) -> Any:
        weights, parts = zip(*self._parts, strict=True)
        found = [getattr(part, name)(*arguments) for part in parts]
        return None if any(each is None for each in found) else combine(weights, found)

    return method


def weighted_sum(weights: Floats, values: Any) -> Any:
    return np.tensordot(weights, values, 1)[()]


def sum_of_logs(weights: Floats, logs: Any) -> Array:
    """They may be complex."""
    unit = np.nan_to_num(np.real(logs).max(axis=0))
    return unit + np.log(weighted_sum(weights, np.exp(logs - unit)))


def sum_of_measures(weights: Floats, measures: list[Measure]) -> Measure:
    return sum(map(Measure.scaled, measures, weights), Measure())


def all_breakpoints(_: Floats, breakpoints: list[Array]) -> Array:
    return np.concatenate(breakpoints)


class Mixed(Duration):
    """A subclass has `_parts`: pairs of a weight and a duration."""

    _parts: Any
    _has_parts = True
    _pdf = combined("pdf", weighted_sum)
    _logpdf = combined("logpdf", sum_of_logs)
    _sf = combined("sf", weighted_sum)
    _cdf = combined("cdf", weighted_sum)
    _moment = combined("moment", weighted_sum)
    transform = combined("transform", weighted_sum)
    measure = combined("measure", sum_of_measures)
    break_points = combined("break_points", all_breakpoints)

    def point_masses(self) -> PointMasses:
        return merged_masses(
            (time, weight * mass)
            for weight, part in self._parts
            for time, mass in part.point_masses().items()
        )

    def central_moment(self, order: int) -> float:
        """From those of the parts, so that narrow ones keep their digits."""
        if order >= self.tail_index:
            return inf
        mean = self.moment(1)
        return sum(weight * part.moments_about(mean, order)[order] for weight, part in self._parts)

    @property
    def support(self) -> Interval:
        lows, highs = zip(*(part.support for _, part in self._parts), strict=True)
        return min(lows), max(highs)

    @property
    def tail(self) -> Tail | None:
        weights, parts = zip(*self._parts, strict=True)
        tails = [part.tail for part in parts]
        return leading(weights, tails) if all(tails) else None

    @property
    def tail_index(self) -> float:
        return 0.0 if self.never else min(part.tail_index for _, part in self._parts)

    @cached_property
    def never(self) -> float:
        return math.fsum(weight * part.never for weight, part in self._parts)
