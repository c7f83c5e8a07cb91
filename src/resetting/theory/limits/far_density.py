"""ln p(x, t) where p is very small, from the saddle point of its Laplace transform."""

import math
from math import inf, nan

import numpy as np

from resetting.numerics import fourier
from resetting.numerics.arrays import ENDS, Array, FloatPair
from resetting.numerics.measure import Measure
from resetting.numerics.quadrature import E_FOLDINGS
from resetting.theory.accuracy import takes_fourier_series
from resetting.theory.attempt import Attempt
from resetting.theory.engines.base import EXACTLY
from resetting.theory.kernel import RenewalKernel
from resetting.theory.methods.cycle import log_visits
from resetting.theory.methods.fourier_series import poles_of

# Terms are added to the series until the logarithm has this error.
_TOLERANCE = 1e-7
# Ages at which the largest visit is looked for, in units of t. Later ones cannot matter at t.
_AGES = np.geomspace(1e-9, 2, 4000)
# What lies so many e-foldings below the largest visit is negligible.
_MARGIN = 20.0
# In units of its largest part, a smaller sum over the attempts has lost terms to underflow.
_LEAST_SUM = 1e-250


def by_saddle_point(kernel: RenewalKernel, x: float, t: float, delay: float) -> FloatPair:
    """The logarithm and its error, which is infinite where this method cannot give it.

    The density at x must be 0 before the `delay`. Time is counted from there.
    """
    if takes_fourier_series(kernel) or kernel.process.motion.step_time:
        return nan, inf

    def log_transform(s: Array) -> Array:
        logs = {each: _log_occupation(each, x, t, s) for each in set(kernel.attempts)}
        unit = np.max([each.real for each in logs.values()])
        if not math.isfinite(unit):
            return unit + 0 * s
        total = kernel.solve(lambda attempt, *_: np.exp(logs[attempt] - unit), s).value
        if not abs(total).max() > _LEAST_SUM:
            return nan * s
        return unit + np.log(total) + s * delay

    rate = kernel.decay_rate(EXACTLY)
    return fourier.log_invert(log_transform, t - delay, -rate, poles_of(kernel, t), _TOLERANCE)


def _log_occupation(attempt: Attempt, x: float, t: float, s: Array) -> Array:
    """ln ∫ e^(−s age) F(age) p(x, age) d age, for values of s with one real part."""
    free = attempt.propagator
    clock = attempt.clock
    place = np.array([x])
    has_logs = free.log_density(place, np.ones(1)) is not None
    rate = clock.constant_rate
    if rate is not None and not has_logs:
        found = attempt.engine.in_frequency.log_transform(x, rate + s)
        if found is not None:
            return found
    tilt = s.real[0]
    ages = t * _AGES
    logs = log_visits(attempt, place, ages) - tilt * ages
    unit = logs.max()
    if not has_logs:
        least = math.log(attempt.engine.features.negligible)
        unseen = least + clock.log_sf(ages) - tilt * ages
        if unseen[logs < unseen].max(initial=-inf) > unit - _MARGIN:
            return nan * s
    if unit == -inf:
        return unit + 0 * s

    shift = E_FOLDINGS / ages[-1] - tilt  # on this line the quadrature ends at the last age

    def visits(age: Array) -> Array:
        return np.exp(log_visits(attempt, place, age) + shift * age - unit)

    matter = ages[logs > unit - _MARGIN]
    features = free.break_points(place), clock.break_points()
    breakpoints = np.r_[matter[ENDS], ages[logs.argmax()], *features]
    spread = Measure.of_density(visits, breakpoints, ages[-1]).laplace(s + shift)
    arrivals, weights = free.fronts(np.array(x))
    fronts = np.log(weights) + clock.log_sf(arrivals) - unit - np.outer(s, arrivals)
    return unit + np.log(spread[:, 0] + np.exp(fronts).sum(axis=1))
