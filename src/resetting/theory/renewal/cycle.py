"""One cycle: an attempt and its rest, and so all that is known before the next renewal.

This gives the n = 0 terms, eq:p0_def, and the law of the cycle's length, by which each further
pathway is delayed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from resetting.model.positions import as_law
from resetting.model.propagator import Focus, Masses
from resetting.model.rests.base import LinearRest
from resetting.numerics.arrays import Array
from resetting.numerics.convolution import Convolver
from resetting.numerics.mixed import Mixed, gather
from resetting.numerics.panels import mesh, tabulate
from resetting.theory.attempt import Attempt
from resetting.theory.distance_rests import DEPTHS, NEGLIGIBLE_SHARE
from resetting.theory.outcomes import Interruption
from resetting.theory.renewal.endings import Ending, LinearEnding
from resetting.theory.renewal.joint_ending import JointEnding

# Before this share of the first time that matters, the spread grows in proportion to time.
_EARLY = 1e-4
_HIGHEST_LOG = 300.0
_FINITE = np.finfo(float).max


@dataclass
class Cycle:
    """The methods of an `age` give what is seen that long after the cycle began, if it lasts."""

    attempt: Attempt
    convolver: Convolver
    earliest: float  # of the positive times that are asked for

    @cached_property
    def _endings(self) -> list[Ending]:
        """One for each part of the resets' law: an atom, or a density."""
        law, weight = self.attempt.resets
        last = self.convolver.horizon if self.attempt.engine.features.reset_rate else _FINITE

        def weighted(share: float) -> Callable[[Array], Array]:
            return lambda age: share * weight(age)

        parts = [(part, weighted(share)) for share, part in law.parts() if part.support[0] <= last]
        return [self._ending(Interruption(*each)) for each in parts]

    def _ending(self, reset: Interruption) -> Ending:
        rest = self.attempt.rest
        common = self.convolver, reset.law, reset.weight, self.attempt.break_points()
        if rest.linear or reset.law.is_atom:
            return LinearEnding(
                *common, rest.linear or LinearRest(rest.after(reset.law.support[0]))
            )
        return JointEnding(*common, rest)

    @cached_property
    def break_points(self) -> Array:
        marks = [ending.break_points() for ending in self._endings]
        return np.concatenate(
            [self.attempt.model.usual_phase.break_points(), *marks, self.attempt.break_points()]
        )

    @cached_property
    def length(self) -> Mixed:
        """When the next cycle begins, in a cycle that hit no target."""
        return gather(self.convolver, [part for each in self._endings for part in each.length()])

    def not_hit(self, age: Array) -> Array:
        """The chance of getting to a reset at that age, where resets have one time only."""
        return np.sum([ending.not_hit(age) for ending in self._endings], axis=0)

    def propagating(self, age: Array) -> Array:
        return self.attempt.phase.sf(age) * self.attempt.exit_time.sf(age)

    def resting(self, age: Array) -> Array:
        return sum((ending.resting(age) for ending in self._endings), np.zeros_like(age))

    def surviving(self, age: Array) -> Array:
        return self.propagating(age) + self.resting(age)

    def hitting(self, age: Array, *target: Array) -> Array:
        flux = self.attempt.engine.flux(age)[:-1] * self.attempt.phase.sf(age)
        return _on_each(
            lambda number: flux.sum(axis=0) if number is None else flux[number], *target
        )

    def _completed_on(self, target: int | None) -> Callable[[Array], Array]:
        attempt = self.attempt
        last = self.convolver.horizon
        if not attempt.model.motion.has_positions:  # its density may be singular anywhere
            before = attempt.exit_time.partial_expectation(attempt.phase.at_least, last)
            return lambda age: before(np.nextafter(age, np.inf))
        chosen = [] if target is None else [np.array(target)]
        edges = mesh(np.append(attempt.break_points(), attempt.phase.break_points()), last)
        spread = tabulate(lambda age: self.hitting(age, *chosen), edges, 1e-11, 1e-30, np.inf)
        ages, weights = hit_masses(attempt, target, last)
        return lambda age: spread.integral_to(age) + (age[..., None] >= ages) @ weights

    @cached_property
    def _completed(self) -> Callable[[int | None], Callable[[Array], Array]]:
        return cache(self._completed_on)

    def completed(self, age: Array, *target: Array) -> Array:
        """The probability of a hit so far. Unlike the others, it outlasts the cycle."""
        return _on_each(lambda number: self._completed(number)(age), *target)

    def impulses(self, seen: Callable[..., Array], *place: float) -> Masses:
        """Where what is `seen` at a place has a point mass in the age."""
        if seen is Cycle.hitting:
            return hit_masses(
                self.attempt, int(place[0]) if place else None, self.convolver.horizon
            )
        if seen is Cycle.density:
            ages, weights = self.attempt.engine.propagator.fronts(np.array(place[0]))
            return Masses(ages, weights * self.attempt.phase.sf(ages))
        return Masses.none(np.zeros(()))

    def density(self, age: Array, x: Array) -> Array:
        going = self.attempt.phase.sf(age)
        return np.where(going > 0, self.attempt.engine.propagator.density(x, age) * going, 0)

    def scaled_density(self, age: Array, x: Array, log_unit: Array) -> Array:
        """In units of e^`log_unit`, so that it does not underflow."""
        return np.exp(np.minimum(log_visits(self.attempt, x, age) - log_unit, _HIGHEST_LOG))

    def in_bin(self, age: Array, low: Array, high: Array) -> Array:
        return self.attempt.engine.propagator.probability(low, high, age) * self.attempt.phase.sf(
            age
        )

    @cached_property
    def _mean_square(self) -> Callable[[Array], Array]:
        """age ↦ E[(X − x0)²; still propagating]."""
        phase = self.attempt.phase
        if not phase.support[1]:
            return np.zeros_like
        free = self.attempt.engine.propagator
        point = self.attempt.model.start
        last = self.convolver.horizon
        usual = min(self.earliest, self.attempt.model.usual_phase.median_time())
        for depth in DEPTHS[1:]:  # a spread that grows exponentially gives long phases weight
            longest = min(last, float(phase.isf(depth)))
            focus = Focus((), _EARLY * usual, longest, np.square)
            if longest in (last, phase.support[1]):
                break
            early, late = free.mean_square(point, np.array([usual, longest]), focus)
            if depth * late < NEGLIGIBLE_SHARE * early:
                break
        return lambda age: free.mean_square(point, age, focus) * phase.sf(age)

    def displaced(self, age: Array) -> Array:
        """E[(x − x0)²], with a resting particle at x_reset."""
        model = self.attempt.model
        home, variance = as_law(model.reset_position).moments
        if not (away := (home - model.start) ** 2 + variance):
            return self._mean_square(age)
        return self._mean_square(age) + away * self.resting(age)


def log_visits(attempt: Attempt, x: Array, age: Array) -> Array:
    """The logarithm of `Cycle.density`."""
    free = attempt.engine.propagator
    logs = free.log_density(x, age)
    logs = np.log(free.density(x, age)) if logs is None else logs
    return np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf) + attempt.phase.log_sf(age)


def hit_masses(attempt: Attempt, target: int | None = None, until: float = math.inf) -> Masses:
    """The ages at which a hit, on any target or on that one, has a probability of its own."""
    targets = range(max(len(attempt.model.targets), 1)) if target is None else [target]
    parts = [
        attempt.engine.arrivals(number, min(until, attempt.phase.longest_time))
        for number in targets
    ]
    ages, weights = map(np.concatenate, zip(*parts, strict=True))
    return Masses(ages, weights * attempt.phase.at_least(ages))


def _on_each(of_target: Callable[[int | None], Array], numbers: Array | None = None) -> Array:
    """For all the targets together, or for those with these numbers."""
    if numbers is None:
        return of_target(None)
    return np.sum([(numbers == n) * of_target(int(n)) for n in np.unique(numbers)], axis=0)
