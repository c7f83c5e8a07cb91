"""One cycle: an attempt and its delay, and so all that is known before the next renewal.

This gives the n = 0 terms, eq:p0_def, and the distribution of the cycle's length, by which each
further pathway is delayed.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from resetting.model.positions import as_law
from resetting.model.refractory.base import Refractory
from resetting.numerics.arrays import Array, ArrayFunction, OfArrays
from resetting.numerics.convolution import Convolver, MeasureTable
from resetting.numerics.measure import Measure, OfTime
from resetting.theory.attempt import Attempt
from resetting.theory.methods.joint_ending import JointEnding
from resetting.theory.methods.linear_ending import LinearEnding

# Before this share of the first time that matters, the spread grows in proportion to time.
_EARLY = 4e-4
# A force or a wall may bend it sooner: at this share of their time, unless that is negligible.
_BEFORE_SETTLING = 0.01
_NO_TIME = 1e-7
# Attempts are followed until the chance of a longer one is one of these: the first that is enough.
_DEPTHS = (1e-36, 1e-72, 1e-144, 1e-288)
# The share of a mean square that longer attempts may hold.
_NEGLIGIBLE_SHARE = 1e-13
_HIGHEST_LOG = 300.0

Ending = LinearEnding | JointEnding


@dataclass
class Cycle:
    """The methods of an `age` give what shows that long after the cycle began, if it lasts."""

    attempt: Attempt
    convolver: Convolver
    earliest: float  # of the positive times that are asked for

    @cached_property
    def _hits(self) -> list[Measure]:
        """On each target."""
        return [self.attempt.hits(each, self.convolver.horizon) for each in self.attempt.targets]

    @cached_property
    def resets(self) -> Measure:
        """With the hits that act as resets."""
        resets = self.attempt.resets(self.convolver.horizon)
        return sum(self._hits, resets) if self.attempt.process.recurs else resets

    def _endings_with(self, delay: Refractory) -> list[Ending]:
        convolver = self.convolver
        resets = self.resets
        if linear := delay.linear:
            return [LinearEnding(convolver, resets, linear.law, linear.stretch)]
        usual = self.attempt.process.scales.usual_time
        atoms = zip(resets.times[:, None], resets.masses[:, None], strict=True)
        return [
            LinearEnding(convolver, Measure(time, mass), delay.after(time[0]))
            for time, mass in atoms
        ] + [
            JointEnding(convolver, part, delay, index, usual)
            for part in resets.densities
            for index in range(len(delay.components))
            if part.low < convolver.horizon
        ]

    @cached_property
    def _endings(self) -> list[Ending]:
        return self._endings_with(self.attempt.process.delay)

    @cached_property
    def _without_the_trip(self) -> list[Ending]:
        process = self.attempt.process
        return self._endings_with(process.refractory) if process.return_trip else self._endings

    @cached_property
    def break_points(self) -> Array:
        parts = self.attempt.process.scales.clock, self.attempt, *self._endings
        return np.concatenate([each.break_points() for each in parts])

    @cached_property
    def length(self) -> MeasureTable:
        """When the next cycle begins, in a cycle that hit no target."""
        convolver = self.convolver
        clock = self.attempt.clock
        # The table of the resets lacks no more than that of the clock alone.
        convolver.checked(convolver.of(clock.measure()), clock.cdf)
        return convolver.add(*(each.length() for each in self._endings))

    def propagating(self, age: Array) -> Array:
        return self.attempt.clock.sf(age) * self.attempt.exit_time.sf(age)

    def refractory(self, age: Array) -> Array:
        """A trip that gets here takes a fixed time, and only puts the refractory period off."""
        trip = self.attempt.process.return_trip
        since = age - ((trip and trip.time) or 0)
        parts = (ending.refractory(np.maximum(since, 0)) for ending in self._without_the_trip)
        return sum(parts, 0.0) * (since >= 0)

    def surviving(self, age: Array) -> Array:
        return self.propagating(age) + sum(ending.refractory(age) for ending in self._endings)

    def hitting(self, age: Array, *target: Array) -> Array:
        return on_target(self.attempt.engine.flux(age)[:-1], *target) * self.attempt.clock.sf(age)

    @cached_property
    def _hits_before(self) -> list[OfTime]:
        return [each.below(np.ones_like, self.convolver.horizon) for each in self._hits]

    def completed(self, age: Array, *target: Array) -> Array:
        """The probability of a hit so far. Unlike the others, it outlasts the cycle."""
        return on_target((each(np.nextafter(age, inf)) for each in self._hits_before), *target)

    def impulses(self, quantity: OfArrays, *place: float) -> Iterable[Any]:
        """The age and the weight of each point mass that the `quantity` has at a place."""
        if quantity is Cycle.hitting:
            hits = self._hits[int(*place)] if place else sum(self._hits, Measure())
            return zip(hits.times, hits.masses, strict=True)
        if quantity is Cycle.density:
            ages, weights = self.attempt.propagator.fronts(np.array(place[0]))
            return zip(ages, weights * self.attempt.clock.sf(ages), strict=True)
        return ()

    def density(self, age: Array, x: Array) -> Array:
        going = self.attempt.clock.sf(age)
        return np.where(going > 0, self.attempt.propagator.density(x, age) * going, 0)

    def scaled_density(self, age: Array, x: Array, log_unit: Array) -> Array:
        """In units of e^`log_unit`, so that it does not underflow."""
        return np.exp(np.minimum(log_visits(self.attempt, x, age) - log_unit, _HIGHEST_LOG))

    def in_bin(self, age: Array, low: Array, high: Array) -> Array:
        free = self.attempt.propagator
        return free.probability(low, high, age) * self.attempt.clock.sf(age)

    @cached_property
    def _mean_square(self) -> ArrayFunction:
        """age ↦ E[(X − x0)²; still propagating]."""
        attempt = self.attempt
        last = self.convolver.horizon
        clock = attempt.clock
        free = attempt.propagator
        point = attempt.process.starts.first
        if not clock.support_end:
            return np.zeros_like
        scales = attempt.process.scales
        usual = min(self.earliest, scales.usual_time)
        settling = attempt.process.motion.field and scales.search_time()
        first = np.clip(_BEFORE_SETTLING * (settling or usual), _NO_TIME * usual, _EARLY * usual)
        for depth in _DEPTHS:  # a spread that grows exponentially gives long attempts weight
            span = first, min(last, clock.isf(depth))
            if span[1] in (last, clock.support_end):
                break
            early, late = free.mean_square(point, np.array([usual, span[1]]), attempt.line, span)
            if depth * late < _NEGLIGIBLE_SHARE * early:
                break
        return lambda age: free.mean_square(point, age, attempt.line, span) * clock.sf(age)

    def displaced(self, age: Array) -> Array:
        """E[(x − x0)²], with a refractory particle at x_reset."""
        starts = self.attempt.process.starts
        away = as_law(starts.reset).mean_square(starts.first)
        return self._mean_square(age) + (away and away * self.refractory(age))


# The quantities that add up the hits so far, and those that count the particles in their delay.
CUMULATIVE = Cycle.surviving, Cycle.completed
WITH_THE_DELAY = Cycle.surviving, Cycle.refractory


def log_visits(attempt: Attempt, x: Array, age: Array) -> Array:
    """The logarithm of `Cycle.density`."""
    free = attempt.propagator
    logs = free.log_density(x, age)
    logs = np.log(free.density(x, age)) if logs is None else logs
    return np.nan_to_num(logs, nan=-inf, neginf=-inf) + attempt.clock.log_sf(age)


def on_target(rows: Iterable[Any], *number: Any) -> Any:
    """Of the targets' `rows`, those with that number, which broadcasts. With none, their sum."""
    return sum(np.where(number[0] == n, row, 0) if number else row for n, row in enumerate(rows))
