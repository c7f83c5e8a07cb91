"""A motion that brings its own hitting time or propagator, for at most one target."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from resetting.durations.base import Duration
from resetting.durations.tail import NO_TAIL, Tail
from resetting.model.propagator import Propagator
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.measure import Measure
from resetting.theory.engines.base import SOLVED, Engine, Exits, Features


@dataclass(eq=False)
class ClosedEngine(Engine):
    """What it lacks is left to the `general` engine, which is built only then."""

    hit: Any
    free: Propagator | None
    general: Any = None

    def __post_init__(self) -> None:
        is_exact = self.free or not self.general
        self.features = Features(is_exact=True) if is_exact else Features(tolerance=SOLVED)

    @cached_property
    def exit_time(self) -> Duration:
        return self.hit or self.general().exit_time

    @cached_property
    def propagator(self) -> Propagator:
        return self.free or self.general().propagator

    @cached_property
    def in_frequency(self) -> Propagator:
        is_closed = self.free and self.free.transform(np.ones(1), 1.0) is not None
        return self.propagator if is_closed or not self.general else self.general().propagator

    def laplace(self, s: Array) -> Exits:
        if not (time := self.hit):
            return self.general().laplace(s)
        hits, survival = np.empty((2, s.size), np.result_type(s, float))
        with quiet():
            if s.any():
                hits[s != 0], survival[s != 0] = time.transform(s[s != 0])[:2]
            if not s.all():
                hits[s == 0] = 1 - time.never
                survival[s == 0] = np.inf if time.never else time.moment(1)
        return Exits(hits[None], np.zeros(s.size), survival)

    def flux(self, t: Array) -> Array:
        return np.array([self.exit_time.pdf(t), np.zeros(np.shape(t))])

    def edge(self, tolerance: float) -> float:
        if self.hit and self.hit.never < 1:
            return (self.hit.tail or Tail(0.0)).rate
        return self.general().edge(tolerance) if self.general else 0.0

    def tail(self, weight: float = 1.0) -> Tail | None:
        return self.hit.tail if self.hit else self.general().tail()

    def arrivals(self, row: int, until: float = math.inf) -> Measure:
        return replace(self.exits(row), densities=())

    def exits(self, row: int, until: float = math.inf) -> Measure:
        return Measure() if row else self._measure

    @cached_property
    def _measure(self) -> Measure:
        return self.exit_time.measure()


class MeasuredEngine(ClosedEngine):
    """Measured runs. One that fails counts as a reset."""

    def laplace(self, s: Array) -> Exits:
        found = super().laplace(s)
        failed = np.array([self.hit.failures.laplace(each)[0, 0] for each in s[:, None]])
        return Exits(found.hits - failed, failed, found.survival)

    def exits(self, row: int, until: float = math.inf) -> Measure:
        return self.hit.failures if row else Measure(self.hit.times, self.hit.completing)

    def edge(self, tolerance: float) -> float:
        return math.inf

    def tail(self, weight: float = 1.0) -> Tail:
        return NO_TAIL
