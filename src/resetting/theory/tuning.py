"""The mean time as a function of a protocol's parameter, with its derivative.

Each moment carries its derivative in the parameter as an imaginary part: see `COMPLEX_STEP`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from resetting.model.geometry import Start
from resetting.model.propagator import times_density
from resetting.model.rests.base import NO_REST
from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import gauss_rule
from resetting.numerics.line import over_line
from resetting.numerics.measure import Measure
from resetting.numerics.panels import mesh, tabulate
from resetting.theory.attempt import Attempt, Moments
from resetting.theory.engines.base import COMPLEX_STEP
from resetting.theory.kernel import RenewalKernel

Protocol = Literal["exponential", "sharp"]
# What need not be analytic, such as a formula, gets a central difference of this relative size.
_DIFFERENCE_STEP = 1e-5
# An exponential reset time outlasts this many of its means with a chance below rounding.
_MEANS = 40
# From the parameters to the moments up to the first order, with the parameters as the last axes.
Tuned = Callable[[Array], Moments]


def mean_time(
    kernel: RenewalKernel, protocol: Protocol, times: tuple[float, float], needs_slope: bool = True
) -> Callable[[Array], Array]:
    """By the parameter, whose time scale is in `times`. For a rate by position it is a factor."""
    if kernel.mixture:
        parts = [
            (share, mean_time(part, protocol, times, needs_slope)) for share, part in kernel.mixture
        ]
        return lambda parameter: np.sum([share * part(parameter) for share, part in parts], axis=0)
    process = kernel.process
    curves = [
        _tuned(kernel.pooled, start, protocol, times, needs_slope)
        for start in process.starts.distinct
    ]
    opening = process.initial_delay.moment(1) if process.initial_delay else 0.0

    def mean(parameter: Array) -> Array:
        found = [each(np.ravel(parameter)) for each in curves]
        first, later = found[0], found[-1]
        again = (later.hit[1] + later.reset[1]) / later.hit[0]
        return (opening + first.hit[1] + first.reset[1] + first.reset[0] * again).reshape(
            np.shape(parameter)
        )

    return mean


def _tuned(
    kernel: RenewalKernel,
    start: Start,
    protocol: Protocol,
    times: tuple[float, float],
    needs_slope: bool,
) -> Tuned:
    attempt, process = kernel.attempt_from(start), kernel.process
    if protocol == "sharp":
        return _by_reset_time(attempt, times[1])
    if process.killing is not None:
        each = np.vectorize(partial(_by_factor, kernel, start), signature="()->(2,2)")
        return lambda factors: Moments(
            *np.moveaxis(_with_slope(each, factors) if needs_slope else each(factors), 0, -1)
        )
    if linear := process.delay.linear:
        return lambda rate: attempt.under_rate(rate * (1 + 1j * COMPLEX_STEP), linear)
    delay = _delay_by_rate(attempt, times)

    def moments(real_rate: Array) -> Moments:
        rate = real_rate * (1 + 1j * COMPLEX_STEP)
        hits, (chance, moving) = attempt.under_rate(rate, NO_REST)
        return Moments(hits, np.array([chance, moving + delay(rate)]))

    return moments


def _with_slope(function: Callable[[Array], Array], parameters: Array) -> Any:
    """For a function with the parameters as its first axis."""
    near = np.outer(1 + _DIFFERENCE_STEP * np.array([-1, 1]), parameters)
    below, above = np.split(function(near.ravel()), 2)
    return (below + above) / 2 + 1j * COMPLEX_STEP * (above - below) / (2 * _DIFFERENCE_STEP)


def _by_factor(kernel: RenewalKernel, start: Start, factor: float) -> Array:
    killing = kernel.process.killing
    if isinstance(killing, tuple):
        killing = tuple((state, factor * rate) for state, rate in killing)
    elif isinstance(killing, float):  # the parameter is then the chance of a reset in a step
        killing = min(factor, 1 - 1e-9)
    else:
        killing = replace(killing, factor=factor)
    attempt = kernel.changed(killing=killing).attempt_from(start)
    if attempt.tail_index() <= 1:
        return np.full((2, 2), np.nan)
    hits, resets = attempt.moments(1)
    return np.array([hits, resets[:, 0]])


def _mean_delay(attempt: Attempt, x: Any, t: Any) -> Array:
    return attempt.delay.moments(1, x, t)[0, 1]


def _delay_after(attempt: Attempt, t: Array) -> Array:
    """E[R; no exit yet], for a reset at each of those times."""
    if not attempt.process.delay.needs_distance:
        alive = attempt.exit_time.sf(t)
        return np.where(alive > 0, alive * _mean_delay(attempt, 0.0, t), 0)
    line = partial(attempt.line, kinks=attempt.delay.kinks())
    return attempt.engine.propagator.integral(partial(_mean_delay, attempt), t, line)


def _delay_by_rate(attempt: Attempt, times: tuple[float, float]) -> Callable[[Array], Array]:
    """r ↦ E[R; a reset] = ∫ r e^(−rt) E[R; no exit by t] dt."""
    delay = attempt.process.delay

    def over_positions(rate: Array) -> Array:
        def integrand(x: Array) -> Array:
            spent = attempt.engine.in_frequency.transform(x, rate[:, None])
            return times_density(_mean_delay(attempt, x, 1.0), rate[:, None] * spent)

        return over_line(integrand, attempt.line(1 / rate.real.max(), attempt.delay.kinks())).value

    if not delay.needs_phase and attempt.engine.in_frequency.transform(np.ones(1), 1.0) is not None:
        return over_positions

    def resting(t: Array) -> Array:
        return np.nan_to_num(_delay_after(attempt, t), posinf=1e300)

    marks = np.concatenate([attempt.break_points(), delay.break_points(), [times[0] / 10]])
    edges = mesh(marks, _MEANS * times[1], ratio=3.0)
    if not delay.needs_distance:  # else each time costs an integral over x
        edges = tabulate(resting, edges, 1e-10, 1e-15, relative_until=marks.max()).edges
    t, weights = map(np.ravel, gauss_rule(edges[:-1], edges[1:]))
    weights = weights * resting(t)
    failures = attempt.engine.exits(-1) if attempt.exit_time.can_fail else Measure()

    def total(rate: Array) -> Array:
        after_failures = failures.expect(
            lambda h: np.exp(-np.outer(rate, h)) * _mean_delay(attempt, 0.0, h)
        )
        return rate * (np.exp(-np.outer(rate, t)) @ weights) + after_failures

    return total


def _by_reset_time(attempt: Attempt, longest: float) -> Tuned:
    exit_time, linear = attempt.exit_time, attempt.process.delay.linear
    hits = sum((attempt.engine.exits(target, longest) for target in attempt.targets), Measure())
    time_of_hits = hits.below(lambda t: t, longest)

    def moments(time: Array) -> Moments:
        flux = 1j * COMPLEX_STEP * time * exit_time.pdf(time)
        going = exit_time.sf(time) - flux
        stepped = time * (1 + 1j * COMPLEX_STEP)
        if linear:
            cycle = going * linear.moment(1, stepped, stepped)
        else:
            cycle = going * stepped + _with_slope(partial(_delay_after, attempt), time)
        resets = np.array([going, np.where(going != 0, cycle, 0)])
        until = np.nextafter(time, np.inf)  # a hit at the reset's own time counts
        if exit_time.can_fail:
            failures = attempt.engine.exits(-1)
            lengths = np.ones_like, lambda t: t + _mean_delay(attempt, 0.0, t)
            resets += [failures.below(each, longest)(until) for each in lengths]
        return Moments(
            np.array([exit_time.completed_by(time) + flux, time_of_hits(until) + time * flux]),
            resets,
        )

    return moments
