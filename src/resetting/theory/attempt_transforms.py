"""The Laplace transforms of one attempt and its delay, which the renewal equation takes."""

from functools import lru_cache, partial
from math import inf
from typing import Any, NamedTuple

import numpy as np

from resetting.numerics.arrays import ZERO, Array
from resetting.numerics.groups import chunks, end_to_end
from resetting.numerics.quadrature import is_on_a_vertical_line
from resetting.theory.attempt import Attempt
from resetting.theory.over_resets import over_resets

# Values of s off a vertical line that share one quadrature.
_RATES_AT_ONCE = 24
# A smaller difference of transforms has lost too many digits.
_LEAST_LEFT = 0.1
# So has the closed form for a trip, where Re s is a smaller share of the reset rate.
_LEAST_DAMPING = 1e-4


class Transforms(NamedTuple):
    """Of one attempt and its delay, with s as the last axis."""

    renewed: Array  # K̃, by the next attempt's place
    hits: Array  # by target
    stopped: Any  # the hits that end the process
    propagating: Array
    returning: Any
    refractory: Array
    error: Any = 0.0  # relative

    @property
    def surviving(self) -> Array:
        return self.propagating + self.returning + self.refractory

    def one_minus_kernel(self, s: Array) -> Array:
        """1 − K̃, as a sum of parts that do not cancel."""
        return self.stopped + s * self.surviving


def transforms(attempt: Attempt, s: Array) -> Transforms:
    """For a flat array of s. It keeps the terms of Fourier series, which a search repeats."""
    if is_on_a_vertical_line(s):
        return _on_a_line(attempt, s.tobytes())
    law = attempt.process.delay.independent
    clock = attempt.clock
    is_bounded = clock.support_end < inf and not np.ptp(s.real)
    if s.size <= _RATES_AT_ONCE or (law and (clock.is_memoryless or is_bounded)):
        return _transforms(attempt, s)
    parts = (_transforms(attempt, s[some]) for some in chunks(s.size, _RATES_AT_ONCE))
    return Transforms(*end_to_end(parts, -1))


@lru_cache(maxsize=256)
def _on_a_line(attempt: Attempt, s: bytes) -> Transforms:
    return _transforms(attempt, np.frombuffer(s, complex))


def _transforms(attempt: Attempt, s: Array) -> Transforms:
    if attempt.clock.is_memoryless:
        hits, resets, propagating, error = attempt.exits(s)
    else:
        hits = np.reshape([attempt.hits(each).laplace(s) for each in attempt.targets], (-1, s.size))
        resets = attempt.reset_transform(s)
        error = 0.0
        left = 1 - hits.sum(axis=0) - resets
        # Left of 0, the integral diverges if some attempts never end.
        is_by_difference = abs(left).min() > _LEAST_LEFT or s.real.min() < 0 < attempt.defect()
        propagating = left / s if is_by_difference else attempt.propagating(s)
    delayed, missed = _after_resets(attempt, s, resets)
    delayed = delayed + attempt.over_renewing_hits(partial(attempt.delay.transforms, s), hits.T)
    stopped = hits.sum(axis=0) * (not attempt.process.recurs)
    returning, refractory = delayed[:, 1:].sum(axis=0) / s
    found = Transforms(delayed[:, 0], hits, stopped, propagating, returning, refractory)
    missed = np.sum(missed + np.zeros((1, 1, s.size)), axis=(0, 1))
    return found._replace(error=error + np.nan_to_num(missed / abs(found.one_minus_kernel(s))))


def _after_resets(attempt: Attempt, s: Array, resets: Array) -> Any:
    """`Delay.transforms` over the resets, whose own transform is given, and the error."""
    process = attempt.process
    delay = attempt.delay
    refractory = process.refractory
    linear = process.delay.linear
    weight = partial(delay.transforms, s)
    if not attempt.may_be_reset:
        return np.zeros((1, 3, s.size)), 0.0
    if process.delay.independent:
        return weight(0.0, 1.0) * resets, 0.0
    is_far_left = -2 * s.real.max() > (attempt.clock.constant_rate or inf)
    if linear and (is_far_left or not attempt.engine.features.has_time_domain):
        # A difference, so the integral in time is preferred wherever e^(−st) does not overflow.
        stretched = attempt.reset_transform(linear.stretch * s)
        delayed = weight(0.0, 0.0) * stretched
        delayed[0, 2] += resets - stretched
        return delayed, 0.0
    has_one_part = refractory.independent if delay.trip else not refractory.needs_reset_time
    if has_one_part and is_on_a_vertical_line(s):
        # An absolute error is enough there, so one integral serves for all three.
        away, error = _away(attempt, s, resets)
        back = np.outer(delay.shares, resets) - away
        rows = [back, 0 * away, away]
        if delay.trip:
            ended, waiting = refractory.transform(s, ZERO)
            rows = [back * ended, away, back * s * waiting]
        return np.stack(rows, axis=1), error
    only_the_trip_needs_x = process.delay.needs_distance and not refractory.needs_distance
    if not (only_the_trip_needs_x and refractory.needs_reset_time):
        return over_resets(attempt, weight, s, is_joint=refractory.needs_reset_time)

    def after_the_trip(t: Array) -> Array:
        ended, waiting = refractory.transform(s[:, None], t)
        return np.array([ended, np.ones(ended.shape), s[:, None] * waiting])

    def trip(x: Any, t: Any) -> Array:
        return delay.trip_alone.transforms(s, x, t)[:, [0, 1, 0]]

    return over_resets(attempt, trip, s, after_the_trip)


def _away(attempt: Attempt, s: Array, resets: Array) -> Any:
    """1 − E e^(−s × the trip) over the resets, and its error. With no trip, of the whole delay.

    A constant speed may have a closed form.
    """
    process = attempt.process
    rate = attempt.clock.constant_rate
    speed = process.return_trip and process.return_trip.speed
    is_plain = attempt.start == process.starts.reset and not process.boundaries.period
    if rate and speed and is_plain and s.real[0] > _LEAST_DAMPING * rate:
        back = attempt.engine.transform_with_trip(rate + s, s / speed)
        if back is not None:
            return resets - rate * back[None], 0.0
    part = 1 if attempt.delay.trip else 2  # returning, or else being refractory
    return over_resets(attempt, partial(attempt.delay.transforms, s, only=part), s)
