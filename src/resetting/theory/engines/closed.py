"""A motion that brings its own hitting time or propagator, for at most one target."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resetting.durations.base import Duration
from resetting.measured.empirical import Empirical
from resetting.model.propagator import Masses, Propagator
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.measure import Measure
from resetting.theory.engines.base import SOLVED, Engine, Exits, Features


@dataclass(eq=False)
class ClosedEngine(Engine):
    """What it lacks is left to the `general` engine, which is built only then."""

    hit: Duration | None
    free: Propagator | None
    general: Callable[[], Engine] | None = None

    @cached_property
    def _general(self) -> Engine:
        assert self.general is not None
        return self.general()

    @property
    def features(self) -> Features:
        is_exact = self.free is not None or self.general is None
        return Features(is_exact=True) if is_exact else Features(tolerance=SOLVED)

    @property
    def exit_time(self) -> Duration:
        return self.hit or self._general.exit_time

    @property
    def propagator(self) -> Propagator:
        return self.free or self._general.propagator

    @property
    def in_frequency(self) -> Propagator:
        is_closed = self.free and self.free.transform(np.ones(1), 1.0) is not None
        return self.propagator if is_closed or not self.general else self._general.propagator

    def laplace(self, s: Array) -> Exits:
        time = self.exit_time
        hits, survival = np.empty((2, s.size), np.result_type(s, float))
        with quiet():
            if (s != 0).any():
                hits[s != 0], survival[s != 0] = time.continued_transforms(s[s != 0])
            if (s == 0).any():
                hits[s == 0] = 1 - time.never
                survival[s == 0] = np.inf if time.never else time.moment(1)
        return Exits(hits[None], np.zeros(s.size), survival)

    def flux(self, t: Array) -> Array:
        return np.array([self.exit_time.pdf(t), np.zeros(np.shape(t))])

    @property
    def decay_rate(self) -> float:
        return self._general.decay_rate if self.general else 0.0

    def arrivals(self, target: int, until: float = math.inf) -> Masses:
        exits = self.exits(target)
        return Masses(exits.times, exits.masses)

    def exits(self, row: int, until: float = math.inf) -> Measure:
        return Measure() if row else self._measure

    @cached_property
    def _measure(self) -> Measure:
        return self.exit_time.measure()


@dataclass(eq=False)
class MeasuredEngine(ClosedEngine):
    """Measured runs. One that fails counts as a reset."""

    hit: Empirical

    def laplace(self, s: Array) -> Exits:
        found = super().laplace(s)
        failed = np.array([self.hit.failures.laplace(np.array([each]))[0, 0] for each in s])
        return Exits(found.hits - failed, failed, found.survival)

    def exits(self, row: int, until: float = math.inf) -> Measure:
        return self.hit.failures if row else Measure(self.hit.times, self.hit.completing)

    @property
    def decay_rate(self) -> float:
        return 0.0 if self.hit.never else math.inf
