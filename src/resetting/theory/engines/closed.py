"""A motion that brings its own hitting time or propagator, for at most one target."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from resetting.durations.tail import NO_TAIL, Tail
from resetting.model.propagator import Propagator
from resetting.numerics.arrays import Array, as_rows
from resetting.numerics.measure import Measure
from resetting.theory.engines.base import Engine, Exits, Features


@dataclass(eq=False)
class ClosedEngine(Engine):
    """A transform that it lacks is left to the `general` engine, which is built only then."""

    exit_time: Any
    propagator: Any
    general: Any = None
    features = Features(is_exact=True)

    @cached_property
    def in_frequency(self) -> Propagator:
        lacks_it = self.general and self.propagator.transform(np.ones(1), 1.0) is None
        return self.general().propagator if lacks_it else self.propagator

    def laplace(self, s: Array) -> Exits:
        time = self.exit_time
        hits, survival = np.empty((2, s.size), np.result_type(s, float))
        is_zero = s == 0
        if s.any():
            hits[~is_zero], survival[~is_zero], *_ = time.transform(s[~is_zero])
        if is_zero.any():
            hits[is_zero] = 1 - time.never
            survival[is_zero] = time.moment(1)
        return Exits(hits[None], np.zeros(s.size), survival)

    def flux(self, t: Array) -> Array:
        return as_rows(self.exit_time.pdf(t), 0)

    def transform_with_trip(self, s: Array, decay: Array) -> Array | None:
        closed = getattr(self.exit_time, "transform_with_trip", None)
        return closed and closed(s, decay)

    def edge(self, tolerance: float) -> float:
        if self.exit_time.never < 1:
            return (self.tail() or Tail(0.0)).rate
        return self.general().edge(tolerance) if self.general else 0.0

    def tail(self, weight: float = 1.0) -> Tail | None:
        return self.exit_time.tail

    def exits(self, row: int, until: float = inf) -> Measure:
        return Measure() if row else self._measure

    @cached_property
    def _measure(self) -> Measure:
        return self.exit_time.measure()


class MeasuredEngine(ClosedEngine):
    """Measured runs. One that fails counts as a reset."""

    def laplace(self, s: Array) -> Exits:
        found = super().laplace(s)
        failed = np.array([self.exits(-1).laplace(each)[0, 0] for each in s[:, None]])
        return Exits(found.hits - failed, failed, found.survival)

    def exits(self, row: int, until: float = inf) -> Measure:
        runs = self.exit_time
        return runs.failures if row else Measure(runs.times, runs.completing)

    def tail(self, weight: float = 1.0) -> Tail:
        return NO_TAIL
