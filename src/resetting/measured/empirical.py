"""A duration that takes only the values that were measured."""

import math
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from resetting.durations.base import Duration, PointMasses
from resetting.durations.source import Source
from resetting.numerics.arrays import Array, Interval, sums_from, sums_to
from resetting.numerics.measure import Measure


@dataclass(frozen=True, eq=False)
class Empirical(Duration):
    """Atoms at sorted, distinct `times`. The weight `never` lies beyond all that was observed.

    `failing` is the share of each atom that ends with no result, and is followed by a refractory
    period and a new attempt. H is then the time of either ending.
    """

    times: Array
    weights: Array
    failing: Array
    never: float = 0.0

    @cached_property
    def can_fail(self) -> bool:
        return bool(self.failing.any())

    @cached_property
    def completing(self) -> Array:
        return self.weights * (1 - self.failing)

    def completed_by(self, t: Array) -> Array:
        return self.at(t, sums_to(self.completing))

    def at(self, t: Array, steps: Array) -> Array:
        """The function with these values before the first time, and from each time on."""
        return steps[self.times.searchsorted(t, "right")]

    @cached_property
    def _done(self) -> Array:
        return sums_to(self.weights)

    @cached_property
    def _left(self) -> Array:
        return sums_from(self.weights) + self.never

    def _cdf(self, t: Array) -> Array:
        return self.at(t, self._done)

    def _sf(self, t: Array) -> Array:
        return self.at(t, self._left)

    @property
    def support(self) -> Interval:
        return 0.0, inf if self.never else float(self.times[-1])

    def point_masses(self) -> PointMasses:
        return dict(zip(self.times.tolist(), self.weights.tolist(), strict=True))

    def measure(self) -> Measure:
        return Measure(self.times, self.weights)

    @property
    def failures(self) -> Measure:
        return Measure(self.times, self.weights * self.failing) if self.can_fail else Measure()

    def break_points(self) -> Array:
        return self.times[self.times > 0]

    def draw(self, source: Source, out: Array) -> None:
        """A failure is drawn as its time with a minus sign."""
        picked = self._done[1:].searchsorted(source.uniform(out))
        out[:] = self._outcomes[picked]
        if self.can_fail:
            chances = np.append(self.failing, 0 if self.never else self.failing[-1])
            out[source.uniform(out.size) < chances[picked]] *= -1

    @cached_property
    def _outcomes(self) -> Array:
        return np.append(self.times, self.support_end)

    def groups(self, count: int) -> Array:
        """First indices of about `count` groups of neighbours, narrow in weight and in time."""
        if self.times.size <= count:
            return np.arange(self.times.size)
        logs = np.log(np.maximum(self.times, self.break_points()[0] / 2))
        position = (
            self._done[:-1] / self._done[-1]
            + np.log(self._left[0] / self._left[:-1]) / math.log(self._left[0] / self._left[-2])
            + (logs - logs[0]) / (logs[-1] - logs[0])
        )
        return np.unique((position * count / 3).astype(int), return_index=True)[1]

    def merged(self, starts: Array) -> "Empirical":
        """Each group replaced by one atom at its centre of mass."""
        weights = np.add.reduceat(self.weights, starts)

        def mean(values: Array) -> Array:
            return np.add.reduceat(self.weights * values, starts) / weights

        longest = np.maximum.reduceat(self.times, starts)
        times = mean(self.times).clip(self.times[starts], longest)
        return Empirical(times, weights, mean(self.failing), self.never)
