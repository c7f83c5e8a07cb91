"""A motion that brings its own hitting time or propagator, for at most one target."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resetting.durations.base import Duration
from resetting.model.propagator import Masses, Propagator
from resetting.numerics.arrays import Array, quiet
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
        return self._general.propagator if self.general else self.propagator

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
        return Masses(*np.reshape(list(self.exit_time.point_masses().items()), (-1, 2)).T)

    def mean_of(
        self, function: Callable[[Array], Array], kinks: tuple[float, ...], s: Array
    ) -> Array | None:
        return self._general.mean_of(function, kinks, s) if self.general else None
