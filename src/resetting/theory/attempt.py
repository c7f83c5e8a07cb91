"""One attempt: from a start or a renewal to a hit, or else to a reset and the end of its rest.

It is an engine's solution, weighed by the reset law and the rest. In the paper's terms, F is the
chance that the clock has brought no reset so far, and Q that of no exit from the engine.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from resetting.durations.base import Duration
from resetting.model.laws import Law
from resetting.model.process import Model, Start
from resetting.model.rests.base import NO_REST, LinearRest, Rest
from resetting.numerics.arrays import Array
from resetting.numerics.quadrature import (
    FOLDS,
    chunks,
    integrate,
    is_on_a_vertical_line,
    transforms_on_a_line,
)
from resetting.theory.distance_rests import DistanceRests
from resetting.theory.engines.base import Engine
from resetting.theory.outcomes import Endings, Interruption, Outcomes, Transforms

# Places that share one quadrature.
_PLACES_AT_ONCE = 64
# Added to a probability and taken off again, so that a quadrature does not chase its rounding.
_PEDESTAL = 1e-3
# The probability that one panel of a transform may misplace.
_FLOOR = 1e-14


@dataclass(frozen=True, eq=False)
class Attempt:
    """Resets come by the clock, with the law `phase`, or else they are among the engine's exits."""

    model: Model
    start: Start
    engine: Engine
    phase: Law

    @cached_property
    def rest(self) -> Rest:
        return self.model.rest

    @property
    def exit_time(self) -> Duration:
        return self.engine.exit_time

    @cached_property
    def resets(self) -> Interruption:
        """When they come."""
        if self.engine.features.reset_rate:
            return Interruption(self.engine.reset_times, np.ones_like)
        return Interruption(self.phase, self.exit_time.sf)

    @cached_property
    def distances(self) -> DistanceRests | None:
        """If the rest depends on where the reset found the particle."""
        if not self.rest.needs_distance:
            return None
        return DistanceRests(self.model, self.start, self.engine, self.phase, self.resets)

    def _rest_given_phase(self, order: int) -> Rest:
        """Its moments up to `order` are right."""
        return self.distances.given_phase(order) if self.distances else self.rest

    @property
    def _marks(self) -> Array:
        return np.append(self.break_points(), self.rest.break_points())

    def break_points(self) -> Array:
        """Ages that bracket the features of its exits."""
        return self.exit_time.break_points_as_a_hit()

    def tail_index(self) -> float:
        """Moments of its length, with the rest, are infinite from this order on.

        It propagates for min(H, T), so the indices of the two add.
        """
        exit_time = self.exit_time
        index = exit_time.tail_index + self.phase.tail_index
        is_ever_reset = exit_time.can_fail or self.resets.law.support[0] < exit_time.support[1]
        return min(index, self.rest.tail_index(index)) if is_ever_reset else index

    def unending(self) -> float:
        """The probability that it ends in neither way."""
        return self.phase.never and self.phase.never * self.exit_time.never

    def moments(self, order: int, about: float = 0.0, offset: float = 0.0) -> Outcomes:
        """Of H − about after a hit, and of T + R + offset after a reset."""
        phase = self.phase
        if self.engine.features.reset_rate:
            hits, phases = self.engine.exit_moments(order)
            return Outcomes(_shifted(hits, -about), self._reset_moments(order, offset, phases))
        if phase.never == 1 and not self.exit_time.never:  # it always ends in a hit
            hit = self.exit_time
            central = [1.0, 0.0, *map(hit.central_moment, range(2, order + 1))][: order + 1]
            return Outcomes(_shifted(np.array(central), hit.moment(1) - about), [0.0] * (order + 1))
        rate = phase.constant_rate
        if order == 1 and not (about or offset) and rate and self.rest.linear:
            return self.under_rate(np.float64(rate), self.rest.linear)
        # When resets come fast, a hit is a narrow peak far in the tail of both laws.
        usual = np.median(self.break_points())
        meeting = np.geomspace(phase.median_time() if phase.never < 1 else usual, usual, 100)
        marks = np.concatenate([phase.break_points(), self._marks, meeting])

        def powers(t: Array) -> Array:
            return np.array([(t - about) ** k for k in range(order + 1)]) * phase.at_least(t)

        hits = self.exit_time.expect(powers, marks, phase.support[1])
        return Outcomes(list(hits), self._reset_moments(order, offset, None, marks))

    def _reset_moments(
        self, order: int, offset: float, phases: Array | None, marks: Array | None = None
    ) -> list[Any]:
        """`phases` are the moments of T, if they are known."""
        orders = range(order + 1)
        if self.distances and (found := self.distances.reset_moments(order, offset, phases)):
            return found
        if phases is not None and (rest := self.rest.linear):
            own = [rest.law.shifted_moment(k, np.array(offset)) for k in orders]
            return [
                sum(
                    math.comb(k, j) * rest.stretch**j * phases[j] * own[k - j] for j in range(k + 1)
                )
                for k in orders
            ]
        given = self._rest_given_phase(order)

        def powers(t: Array) -> Array:
            return np.array([given.moment(k, t, t + offset) for k in orders])

        return list(self._over_resets(powers, self._marks if marks is None else marks))

    def _over_resets(self, function: Callable[[Array], Array], marks: Array) -> Any:
        """E[function(T); a reset]."""
        law, weight = self.resets

        def weighted(t: Array) -> Array:
            going = weight(t)
            return np.where(going > 0, going * function(t), 0)

        return law.expect(weighted, marks)

    def under_rate(self, rate: Any, rest: LinearRest) -> Outcomes:
        """The moments to first order, with exponential resets in place of its own.

        With Q̃ the transform of Q at s = r, a reset has the probability r Q̃, and
        E[T; a reset] = Q̃ − E H e^(−rH).
        """
        success, survival, time = self.exit_time.transforms(rate)
        reset = rate * survival
        resting = np.where(reset != 0, reset * rest.law.moment(1), 0)
        return Outcomes([success, time], [reset, rest.stretch * (survival - time) + resting])

    def mean_rest(self) -> float:
        """E[R; a reset]."""
        if self.distances and (found := self.distances.mean_rest()) is not None:
            return found
        if self.engine.features.reset_rate and (linear := self.rest.linear):
            chance, phase = self.engine.exit_moments(1 if linear.factor else 0)[1][[0, -1]]
            return float(chance * linear.law.moment(1) + (linear.factor and linear.factor * phase))
        rest = self._rest_given_phase(1)
        return self._over_resets(lambda t: rest.moment(1, t), self._marks)

    def transforms(self, s: Array) -> Transforms:
        """For a flat array of s. With F = e^(−rt) they are the engine's at s + r, as in
        eq:p_Laplace_Poissonian.
        """
        if (rate := self.phase.constant_rate) is None:
            moving = self._moving(s)
            renewed, resting = self._after_resets(s)
            return Transforms(renewed, moving[:-1], moving[-1], resting)
        found = self.engine.laplace(rate + s)
        rest = self.rest.linear if self.model.renews else NO_REST
        exits = rate * found.survival + found.resets
        if self.distances and self.model.resets and (waves := self.distances.oscillating(s, exits)):
            renewed, missed = waves
            resting = (exits - renewed) / s
            return Transforms(renewed, found.hits, found.survival, resting, found.error + missed)
        # The part of a rest that grows with the phase would be a difference, so time is preferred.
        if rest is None or (rest.factor and self.engine.features.has_time_domain):
            renewed, resting = self._after_resets(s)
            return Transforms(renewed, found.hits, found.survival, resting, found.error)
        stretched = self.engine.laplace(rate + rest.stretch * s) if rest.factor else found
        begun, drawn = (rate * each.survival + each.resets for each in (found, stretched))
        ended, resting = rest.law.transform_each(s)
        resting = drawn * resting + ((begun - drawn) / s if rest.factor else 0)
        return Transforms(drawn * ended, found.hits, found.survival, resting, found.error)

    def _moving(self, s: Array) -> Array:
        """In rows, the transforms of the hits, and last of F Q."""
        if not (is_on_a_vertical_line(s) and self.model.motion.has_positions):
            return np.transpose([self._moving_by_quadrature(each) for each in s])
        phase, unit = self.phase, s.real[0]

        def moving(t: Array) -> Array:
            return np.vstack([self.engine.flux(t)[:-1], unit * self.exit_time.sf(t)]) * phase.sf(t)

        marks = np.append(phase.break_points(), self.break_points())
        found = transforms_on_a_line(moving, marks, s, _FLOOR)
        found[-1] /= unit
        for target in range(len(self.model.targets)):
            ages, weights = self.engine.arrivals(target, min(phase.longest_time, FOLDS / unit))
            found[target] += (weights * phase.at_least(ages)) @ np.exp(-np.outer(ages, s))
        return found

    def _moving_by_quadrature(self, s: Any) -> tuple[Any, Any]:
        phase = self.phase
        end = phase.support[1]
        marks = np.concatenate([phase.break_points(), [1 / abs(s.real or s)], self.break_points()])
        hits = 0.0
        if self.model.completes:
            hits = self.exit_time.expect(lambda t: _discounted(phase.at_least(t), s, t), marks, end)
        return hits, integrate(
            lambda t: _discounted(phase.sf(t) * self.exit_time.sf(t), s, t), marks, end
        )

    def _after_resets(self, s: Array) -> tuple[Array, Array]:
        """The transforms of the renewals, and of the time at rest."""
        if not self.model.resets:
            return 0 * s, 0 * s
        if self.distances and (found := self.distances.transforms(s)):
            return found
        rest = self._rest_given_phase(0)

        def at(rate: Any) -> Array:
            def function(t: Array) -> Array:
                return np.exp(-rate * t) * np.array(rest.transform(rate, t))

            return self._over_resets(function, np.append(self._marks, 1 / abs(rate.real or rate)))

        renewed, resting = np.transpose([at(each) for each in s])
        return renewed, resting

    def endings(self) -> Endings:
        """The probability of each way to end."""
        phase = self.phase
        engine = self.engine
        if (rate := phase.constant_rate) is not None:
            found = engine.laplace(np.array([rate]))
            return Endings(
                found.hits[:, 0], float(found.resets[0] + (rate and rate * found.survival[0]))
            )
        marks = np.append(self.break_points(), phase.break_points())
        end = phase.support[1]
        hits = integrate(lambda t: engine.flux(t)[:-1] * (phase.sf(t) - phase.never), marks, end)
        for target in range(hits.size):
            at, weights = engine.arrivals(target, phase.longest_time)
            hits[target] += weights @ (phase.at_least(at) - phase.never)
        if phase.never:
            hits += phase.never * engine.laplace(np.zeros(1)).hits[:, 0]
        return Endings(hits, self._over_resets(np.ones_like, marks))

    def occupation(self, x: Array, s: Any) -> Array:
        """∫ e^(−st) F(t) p(x, t) dt, for the engine's p. At s = 0 it is the time spent at x."""
        phase = self.phase
        free = self.engine.propagator
        rate = phase.constant_rate
        if rate is not None and (closed := free.transform(x, rate + s)) is not None:
            return closed
        out = np.empty(x.size, dtype=np.result_type(s, float))
        for chunk in chunks(x.size, _PLACES_AT_ONCE):
            scales = [1 / s.real if s else 0, free.arrival(x[chunk])]
            marks = np.concatenate([phase.break_points(), free.break_points(x[chunk]), scales])

            def visit(t: Array, place: Array = x[chunk, None]) -> Array:
                return np.exp(-s * t) * free.density(place, t) * phase.sf(t)

            out[chunk] = integrate(visit, marks, phase.support[1])
        ages, weights = free.fronts(x)
        return out + np.sum(weights * phase.sf(ages) * np.exp(-s * ages), axis=0)

    def time_in_bin(self, low: Array, high: Array) -> Array:
        """The mean time that it spends in [low, high), to an absolute error."""
        phase = self.phase
        free = self.engine.propagator
        rate = phase.constant_rate
        if rate is not None and (closed := free.bin_transform(low, high, rate)) is not None:
            return closed
        bins = np.array([low.ravel(), high.ravel()])
        out = np.empty(low.size)
        for chunk in chunks(low.size, 2 * _PLACES_AT_ONCE):
            some = bins[:, chunk, None]

            def spent(t: Array, some: Array = some) -> Array:
                return (free.probability(some[0], some[1], t) + _PEDESTAL) * phase.sf(t)

            marks = np.append(phase.break_points(), free.break_points(some[np.isfinite(some)]))
            out[chunk] = integrate(spent, marks, phase.support[1])
        pedestal = _PEDESTAL * integrate(phase.sf, phase.break_points(), phase.support[1])
        return np.maximum(out - pedestal, 0).reshape(low.shape)


class OpeningRest(Attempt):
    """The rest that a process begins with: an attempt that is reset at once."""

    @cached_property
    def rest(self) -> LinearRest:
        assert self.model.opening_rest
        return LinearRest(self.model.opening_rest)

    def tail_index(self) -> float:
        return self.rest.law.tail_index

    def moments(self, order: int, about: float = 0.0, offset: float = 0.0) -> Outcomes:
        lengths = [self.rest.law.shifted_moment(k, np.array(offset)) for k in range(order + 1)]
        return Outcomes([0.0] * (order + 1), lengths)

    def transforms(self, s: Array) -> Transforms:
        ended, resting = self.rest.law.transform_each(s)
        return Transforms(ended, np.zeros((1, s.size)), 0 * s, resting)

    def endings(self) -> Endings:
        return Endings(np.zeros(max(len(self.model.targets), 1)), 1.0)

    def occupation(self, x: Array, s: Any) -> Array:
        return np.zeros(x.size)


def _discounted(chance: Array, s: Any, t: Array) -> Array:
    """For s < 0 the exponential may overflow where the chance is 0."""
    return np.where(chance > 0, chance * np.exp(-s * t), 0)


def _shifted(moments: Array, shift: float) -> list[Any]:
    """From those of T to those of T + shift."""
    return [
        sum(math.comb(k, j) * moments[j] * shift ** (k - j) for j in range(k + 1))
        for k in range(len(moments))
    ]
