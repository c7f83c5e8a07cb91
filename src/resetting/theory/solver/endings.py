"""How a cycle ends: a reset that came before any hit, with the weight f Q, and then its rest."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from resetting.model.laws import Law
from resetting.model.rests import LinearRest
from resetting.numerics.arrays import Array
from resetting.numerics.convolution import Algebra, Atom, Measure
from resetting.numerics.panels import Piecewise


@dataclass
class Ending:
    """For a phase that is one atom or has a density. `unhit` is Q, with features near `marks`."""

    algebra: Algebra
    phase: Law
    unhit: Callable[[Array], Array]
    marks: Array

    def landmarks(self) -> Array:
        raise NotImplementedError

    def length(self) -> list[Measure]:
        """The law of the whole cycle's length, as a sum."""
        raise NotImplementedError

    def resting(self, age: Array) -> Array:
        """The probability that the rest has begun and is not over."""
        raise NotImplementedError


@dataclass
class LinearEnding(Ending):
    """A cycle lasts stretch × phase + an independent draw, so its law is a convolution."""

    rest: LinearRest

    def landmarks(self) -> Array:
        stretch, draws = self.rest.stretch, np.append(self.rest.law.landmarks(), 0)
        ends = np.add.outer(stretch * np.array(self.phase.support), draws)
        return np.append(stretch * self.phase.landmarks(), ends)

    @cached_property
    def _interrupted(self) -> Measure:
        """f Q, stretched: when the rest's own draw begins."""
        return self.algebra.of_law(self.phase, self.unhit, self.marks, self.rest.stretch)

    @cached_property
    def _still_resting(self) -> Piecewise:
        law, algebra = self.rest.law, self.algebra
        return algebra.curve(law.sf, law.landmarks(), min(law.support[1], algebra.horizon), np.inf)

    def length(self) -> list[Measure]:
        """(f Q) * w, as in eq:pndiff_Absorbing."""
        draws = [
            self.algebra.of_law(law, partial(np.full_like, fill_value=weight), np.empty(0))
            for weight, law in self.rest.law.parts()
        ]
        return [self.algebra.convolve(self._interrupted, draw) for draw in draws]

    def resting(self, age: Array) -> Array:
        """(f Q) * W, as in eq:pnrefr_Absorbing, plus those still in the coupled part of a rest."""
        reset, law = self._interrupted, self.rest.law
        if isinstance(reset, Atom):
            left = np.where(age < reset.delay, 1, law.sf(np.maximum(age - reset.delay, 0)))
            return reset.mass * self.phase.cdf(age) * left
        coupled = np.zeros_like(age)
        if self.rest.factor:
            coupled = reset.integral_between(age, self.rest.stretch * age)
        if law.support[1] == 0:
            return coupled
        return coupled + self.algebra.convolve_at(reset, self._still_resting, age)
