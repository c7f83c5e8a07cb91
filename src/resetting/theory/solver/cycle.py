"""One cycle, from a start to the end of its rest: all that is known before the next renewal.

In the paper's terms, F and f belong to the phase, W and w to the rest, and Q is the chance that
the free motion has not hit a target. This gives the n = 0 terms, eq:p0_def, and the law of the
cycle's length, by which each further pathway is delayed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resetting.model.hitting import HittingTime
from resetting.model.process import Model
from resetting.model.propagator import Propagator
from resetting.numerics.arrays import Array
from resetting.numerics.convolution import Algebra, Measure
from resetting.theory import routes
from resetting.theory.solver.endings import Ending, LinearEnding


@dataclass
class Cycle:
    """The methods of an `age` give what is seen that long after the cycle began, if it lasts."""

    model: Model
    start: float
    algebra: Algebra

    @cached_property
    def hit(self) -> HittingTime | None:
        return routes.hitting_time(self.model, self.start) if self.model.completes else None

    @cached_property
    def free(self) -> Propagator:
        return routes.propagator(self.model, self.start)

    def unhit(self, age: Array) -> Array:
        """Q."""
        return np.ones_like(age) if self.hit is None else self.hit.sf(age)

    @cached_property
    def _hit_marks(self) -> Array:
        return np.empty(0) if self.hit is None else self.hit.landmarks()

    @cached_property
    def _ending(self) -> Ending:
        common = self.algebra, self.model.phase, self.unhit, self._hit_marks
        assert self.model.rest.linear
        return LinearEnding(*common, self.model.rest.linear)

    @cached_property
    def landmarks(self) -> Array:
        marks = [self.model.phase.landmarks(), self._ending.landmarks(), self._hit_marks]
        return np.concatenate(marks)

    @cached_property
    def length(self) -> Measure:
        """When the next cycle begins, in a cycle that hit no target."""
        return self._ending.length()

    def propagating(self, age: Array) -> Array:
        """F Q."""
        return self.model.phase.sf(age) * self.unhit(age)

    def resting(self, age: Array) -> Array:
        return self._ending.resting(age) if self.model.resets else np.zeros_like(age)

    def surviving(self, age: Array) -> Array:
        return self.propagating(age) + self.resting(age)

    def hitting(self, age: Array) -> Array:
        """−F Q′."""
        assert self.hit is not None
        return self.model.phase.sf(age) * self.hit.pdf(age)

    def density(self, age: Array, x: Array) -> Array:
        """F p_free."""
        return self.free.density(x, age) * self.model.phase.sf(age)

    def in_bin(self, age: Array, low: Array, high: Array) -> Array:
        return self.free.probability(low, high, age) * self.model.phase.sf(age)
