"""The mean time as a function of a protocol's parameter, with its derivative.

Each moment carries its derivative in the parameter as an imaginary part: see `COMPLEX_STEP`.
"""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import Any, Literal

import numpy as np

from resetting.model.policies import with_policy
from resetting.model.process import Model
from resetting.model.propagator import times_density
from resetting.numerics.arrays import Array, ArrayFunction, Interval, finite_or_huge
from resetting.numerics.chebyshev import composite_rule
from resetting.numerics.line import over_line
from resetting.numerics.measure import Measure, damping
from resetting.numerics.panels import mesh, tabulate
from resetting.numerics.series import COMPLEX_STEP
from resetting.theory.attempt import Attempt
from resetting.theory.attempt_moments import MeanLength
from resetting.theory.dispatch import NO_CLOCK
from resetting.theory.kernel import kernel_of
from resetting.theory.quantities import moments

Protocol = Literal["exponential", "sharp"]
# What need not be analytic, such as a formula, gets a central difference of this relative size.
_DIFFERENCE_STEP = 1e-5
# An exponential reset time outlasts this many of its means with a chance below rounding.
_MEANS = 40
# A derivative in ln r of the sixth order: the factors on r, and their weights.
_NEAR = np.exp(4e-3 * np.arange(-3, 4))
_STENCIL = np.array([-1, 9, -45, 0, 45, -9, 1]) / (60 * 4e-3)

Tuned = Callable[[Array], MeanLength]


def mean_time(
    model: Model, protocol: Protocol, times: Interval, needs_slope: bool = True
) -> ArrayFunction:
    """By the parameter, whose time scale is in `times`. For a rate r(x) it is a factor."""
    kernel = kernel_of(model)
    process = kernel.process
    if process.killing:  # each factor takes a solution of its own
        solved = np.vectorize(
            lambda factor: moments.unchecked_mean(with_policy(model, protocol, factor)), [float]
        )
        return partial(_with_slope, solved) if needs_slope else solved
    opening = process.initial_delay.moment(1) if process.initial_delay else 0.0
    kernel = kernel.changed(clock=NO_CLOCK)  # a chain's engine would take in the model's own rate
    tuned = _by_reset_time if protocol == "sharp" else _by_rate
    parts = [
        (share, [tuned(part.pooled.attempt_from(each), times) for each in process.starts.distinct])
        for share, part in kernel.parts
    ]

    def mean(parameter: Array) -> Array:
        flat = np.ravel(parameter)
        total = sum(
            share * moments.mean_time(*(each(flat) for each in curves)) for share, curves in parts
        )
        return np.reshape(opening + total, np.shape(parameter))

    return mean


def _by_rate(attempt: Attempt, times: Interval) -> Tuned:
    linear = attempt.process.delay.linear
    delay = None if linear else _delay_by_rate(attempt, times)

    def lengths(real_rate: Array) -> MeanLength:
        """With Q̃ the transform of the survival at s = r, a reset has the probability r Q̃."""
        rate = real_rate * (1 + 1j * COMPLEX_STEP)
        hits, failures, moving, _ = attempt.engine.laplace(rate)
        reset = failures + rate * moving
        if linear:
            coupled = linear.factor and linear.factor * _time_of_resets(attempt, rate)
            delayed = coupled + np.where(reset != 0, reset * linear.law.moment(1), 0)
        else:
            delayed = delay(rate)  # type: ignore[misc]
        return MeanLength(hits.sum(axis=0), reset, moving + delayed)

    return lengths


def _time_of_resets(attempt: Attempt, rate: Array) -> Array:
    """E[T; a reset] = −r dQ̃/dr, and the same of the runs that fail."""
    _, failures, moving, _ = attempt.engine.laplace(np.outer(rate, _NEAR).ravel())
    slopes = np.reshape([moving, failures], (2, rate.size, -1)) @ _STENCIL
    return -slopes[0] - slopes[1] / rate


def _with_slope(function: ArrayFunction, parameters: Array) -> Any:
    near = np.multiply.outer([1 - _DIFFERENCE_STEP, 1 + _DIFFERENCE_STEP], parameters)
    below, above = function(near.ravel()).reshape(near.shape)
    return (below + above) / 2 + 1j * COMPLEX_STEP * (above - below) / (2 * _DIFFERENCE_STEP)


def _delay_after(attempt: Attempt, t: Array) -> Array:
    """E[R; no exit yet], for a reset at each of those times."""
    if not attempt.process.delay.needs_distance:
        alive = attempt.exit_time.sf(t)
        return np.where(alive > 0, alive * attempt.delay.mean(0.0, t), 0)
    line = partial(attempt.line, kinks=attempt.delay.kinks())
    return attempt.propagator.integral(attempt.delay.mean, t, line)


def _delay_by_rate(attempt: Attempt, times: Interval) -> ArrayFunction:
    """r ↦ E[R; a reset] = ∫ r e^(−rt) E[R; no exit by t] dt."""
    delay = attempt.process.delay

    def over_positions(rate: Array) -> Array:
        def integrand(x: Array) -> Array:
            spent = attempt.engine.in_frequency.transform(x, rate[:, None])
            return times_density(attempt.delay.mean(x, 1.0), rate[:, None] * spent)

        return over_line(integrand, attempt.line(1 / rate.real.max(), attempt.delay.kinks())).value

    if (
        not delay.needs_reset_time
        and attempt.engine.in_frequency.transform(np.ones(1), 1.0) is not None
    ):
        return over_positions

    def waiting(t: Array) -> Array:
        return finite_or_huge(_delay_after(attempt, t))

    breakpoints = np.r_[attempt.break_points(), delay.break_points(), times[0] / 10]
    edges = mesh(breakpoints, _MEANS * times[1], ratio=3.0)
    if not delay.needs_distance:  # else each time costs an integral over x
        edges = tabulate(waiting, edges, 1e-10, 1e-15, relative_until=breakpoints.max()).edges
    t, weights = composite_rule(edges)
    weights = weights * waiting(t)
    failures = attempt.engine.exits(-1) if attempt.exit_time.can_fail else Measure()

    def total(rate: Array) -> Array:
        after_failures = failures.expect(lambda h: damping(rate, h) * attempt.delay.mean(0.0, h))
        return rate * (damping(rate, t) @ weights) + after_failures

    return total


def _by_reset_time(attempt: Attempt, times: Interval) -> Tuned:
    exit_time = attempt.exit_time
    linear = attempt.process.delay.linear
    longest = times[1]
    time_of_hits = attempt.all_hits(longest).below(lambda t: t, longest)

    def lengths(time: Array) -> MeanLength:
        step = 1j * COMPLEX_STEP * time
        flux = step * exit_time.pdf(time)
        going = exit_time.sf(time) - flux
        stepped = time + step
        if linear:
            cycle = going * linear.moment(1, stepped, stepped)
        else:
            delay = partial(_delay_after, attempt)  # it jumps at a point mass of the hits
            cycle = going * stepped + delay(time) + 1j * _with_slope(delay, time).imag
        resets = np.array([going, np.where(going != 0, cycle, 0)])
        until = np.nextafter(time, inf)  # a hit at the reset's own time counts
        if exit_time.can_fail:
            failures = attempt.engine.exits(-1)
            weights = np.ones_like, lambda t: t + attempt.delay.mean(0.0, t)
            resets += [failures.below(each, longest)(until) for each in weights]
        hitting = time_of_hits(until) + time * flux
        return MeanLength(exit_time.completed_by(time) + flux, resets[0], hitting + resets[1])

    return lengths
