"""How a cycle ends: a reset that came before any hit, with the weight f Q, and then its rest."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from resetting.model.laws import Law
from resetting.model.rests.base import LinearRest
from resetting.numerics.arrays import Array
from resetting.numerics.convolution import Atom, Convolver, Measure
from resetting.numerics.panels import Piecewise


@dataclass
class Ending(ABC):
    """For a phase that is one atom or has a density. `not_hit` is Q, with features near `marks`."""

    convolver: Convolver
    phase: Law
    not_hit: Callable[[Array], Array]
    marks: Array

    @abstractmethod
    def break_points(self) -> Array: ...

    @abstractmethod
    def length(self) -> list[Measure]:
        """The law of the whole cycle's length, as a sum."""

    @abstractmethod
    def resting(self, age: Array) -> Array:
        """The probability that the rest has begun and is not over."""


@dataclass
class LinearEnding(Ending):
    """A cycle lasts stretch × phase + an independent draw, so its law is a convolution."""

    rest: LinearRest

    def break_points(self) -> Array:
        stretch = self.rest.stretch
        draws = np.append(self.rest.law.break_points(), 0)
        ends = np.add.outer(stretch * np.array(self.phase.support), draws)
        return np.append(stretch * self.phase.break_points(), ends)

    @cached_property
    def _interrupted(self) -> Measure:
        """The law of the time at which the rest's own draw begins: f Q, stretched."""
        return self.convolver.of_law(self.phase, self.not_hit, self.marks, self.rest.stretch)

    @cached_property
    def _still_resting(self) -> Piecewise:
        law = self.rest.law
        convolver = self.convolver
        return convolver.curve(
            law.sf, law.break_points(), min(law.support[1], convolver.horizon), np.inf
        )

    def length(self) -> list[Measure]:
        """The resets convolved with the rest's density, (f Q) * w, as in eq:pndiff_Absorbing."""
        draws = [
            self.convolver.of_law(law, partial(np.full_like, fill_value=weight), np.empty(0))
            for weight, law in self.rest.law.parts()
        ]
        return [self.convolver.convolve(self._interrupted, draw) for draw in draws]

    def resting(self, age: Array) -> Array:
        """(f Q) * W, as in eq:pnrefr_Absorbing, plus those still in the coupled part of a rest."""
        reset = self._interrupted
        law = self.rest.law
        if isinstance(reset, Atom):
            left = np.where(age < reset.delay, 1, law.sf(np.maximum(age - reset.delay, 0)))
            return reset.mass * self.phase.cdf(age) * left
        coupled = np.zeros_like(age)
        if self.rest.factor:
            coupled = reset.integral_between(age, self.rest.stretch * age)
        if law.support[1] == 0:
            return coupled
        return coupled + self.convolver.convolve_at(reset, self._still_resting, age)
