"""One cycle, from a start to the end of its rest: all that is known before the next renewal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resetting.arrays import Array
from resetting.model.hitting import DiffusiveHit, Hit
from resetting.model.process import Model
from resetting.theory.measures import Algebra, Atom, Measure
from resetting.theory.panels import Curve


@dataclass
class Cycle:
    """The methods of an `age` give what is seen that long after the cycle began, if it lasts."""

    model: Model
    start: float
    algebra: Algebra

    @cached_property
    def hit(self) -> Hit | None:
        return self.model.hit(self.start) if self.model.completes else None

    def _unhit(self, age: Array) -> Array:
        return np.ones_like(age) if self.hit is None else self.hit.sf(age)

    @cached_property
    def _hit_marks(self) -> Array:
        return np.empty(0) if self.hit is None else self.hit.landmarks()

    @cached_property
    def landmarks(self) -> Array:
        phase, rest, stretch = self.model.phase, self.model.rest, self.model.stretch
        ends = np.add.outer(stretch * np.array(phase.support), np.append(rest.landmarks(), 0))
        marks = [phase.landmarks(), stretch * phase.landmarks(), ends.ravel(), self._hit_marks]
        return np.concatenate(marks)

    @cached_property
    def interrupted(self) -> Measure:
        """When the rest's own draw begins, in a cycle whose phase ended in a reset."""
        model = self.model
        return self.algebra.of_law(model.phase, self._unhit, self._hit_marks, model.stretch)

    @cached_property
    def length(self) -> Measure:
        """When the next cycle begins: the paper's (f Q) * w."""
        rest = self.algebra.of_law(self.model.rest, np.ones_like, np.empty(0))
        return self.algebra.convolve(self.interrupted, rest)

    @cached_property
    def _still_resting(self) -> Curve:
        rest, horizon = self.model.rest, self.algebra.horizon
        return self.algebra.curve(rest.sf, rest.landmarks(), min(rest.support[1], horizon), np.inf)

    def propagating(self, age: Array) -> Array:
        return self.model.phase.sf(age) * self._unhit(age)

    def resting(self, age: Array) -> Array:
        model, reset = self.model, self.interrupted
        if not model.resets:
            return np.zeros_like(age)
        if isinstance(reset, Atom):
            left = np.where(age < reset.delay, 1, model.rest.sf(np.maximum(age - reset.delay, 0)))
            return reset.mass * model.phase.cdf(age) * left
        coupled = np.zeros_like(age)
        if model.stretch > 1:
            coupled = reset.integral_between(age, model.stretch * age)
        if model.rest.support[1] == 0:
            return coupled
        return coupled + self.algebra.convolve_at(reset, self._still_resting, age)

    def surviving(self, age: Array) -> Array:
        return self.propagating(age) + self.resting(age)

    def hitting(self, age: Array) -> Array:
        assert isinstance(self.hit, DiffusiveHit)
        return self.model.phase.sf(age) * self.hit.pdf(age)

    def density(self, age: Array, x: Array) -> Array:
        free = self.model.spatial_motion().density(x, age, self.start, self.model.target)
        return free * self.model.phase.sf(age)

    def in_bin(self, age: Array, low: Array, high: Array) -> Array:
        free = self.model.spatial_motion().probability(
            low, high, age, self.start, self.model.target
        )
        return free * self.model.phase.sf(age)
