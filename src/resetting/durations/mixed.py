"""A duration that is one of several, each with a probability."""

import math
from collections.abc import Callable
from functools import cached_property, reduce
from typing import Any

import numpy as np

from resetting.durations.base import Duration, PointMasses, TransformPair, merged_masses
from resetting.durations.tail import Tail, leading
from resetting.numerics.arrays import Array, Interval
from resetting.numerics.measure import Measure


class Mixed(Duration):
    """A subclass has `_parts`: pairs of a weight and a duration."""

    _parts: Any

    def _mean(self, of: Callable[[Any], Any]) -> Any:
        return sum(weight * np.asarray(of(part)) for weight, part in self._parts)

    def point_masses(self) -> PointMasses:
        return merged_masses(
            (time, weight * mass)
            for weight, part in self._parts
            for time, mass in part.point_masses().items()
        )

    def _pdf(self, t: Array) -> Array:
        return self._mean(lambda part: part.pdf(t))

    def _logpdf(self, t: Array) -> Array:
        logs = (np.log(weight) + part.logpdf(t) for weight, part in self._parts)
        return reduce(np.logaddexp, logs)

    def _sf(self, t: Array) -> Array:
        return self._mean(lambda part: part.sf(t))

    def _cdf(self, t: Array) -> Array:
        return self._mean(lambda part: part.cdf(t))

    @property
    def _has_parts(self) -> bool:
        return True

    def break_points(self) -> Array:
        return np.concatenate([part.break_points() for _, part in self._parts])

    def _moment(self, order: int) -> float:
        return float(self._mean(lambda part: part.moment(order)))

    def central_moment(self, order: int) -> float:
        """From those of the parts, so that narrow ones keep their digits."""
        if order >= self.tail_index:
            return math.inf
        mean = self.moment(1)
        return self._mean(lambda part: part.moments_about(mean, order)[order])

    def measure(self) -> Measure:
        return sum((part.measure().scaled(weight) for weight, part in self._parts), Measure())

    def transform(self, s: Any) -> TransformPair:
        return tuple(self._mean(lambda part: part.transform(s)))

    @property
    def support(self) -> Interval:
        lows, highs = zip(*(part.support for _, part in self._parts), strict=True)
        return min(lows), max(highs)

    @property
    def tail(self) -> Tail | None:
        weights, tails = zip(*((weight, part.tail) for weight, part in self._parts), strict=True)
        return leading(weights, tails) if all(tails) else None

    @property
    def tail_index(self) -> float:
        return 0.0 if self.never else min(part.tail_index for _, part in self._parts)

    @cached_property
    def never(self) -> float:
        return math.fsum(weight * part.never for weight, part in self._parts)
