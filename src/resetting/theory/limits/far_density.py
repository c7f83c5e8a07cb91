"""ln p(x, t) where p is very small, from the saddle point of its Laplace transform."""

import math

import numpy as np

from resetting.errors import NoLimitError
from resetting.model.process import Model, Start
from resetting.numerics import fourier
from resetting.numerics.arrays import Array
from resetting.numerics.quadrature import FOLDS, transforms_on_a_line
from resetting.theory.attempt import Attempt
from resetting.theory.dispatch import attempts_of, hits_on_atoms
from resetting.theory.limits.late_survival import survival_tail
from resetting.theory.renewal.cycle import log_visits
from resetting.theory.renewal.laplace import summed

# Terms are added to the series until the logarithm has this error.
_TOLERANCE = 1e-7
# Ages at which the largest visit is looked for, in units of t. Later ones cannot matter at t.
_AGES = np.geomspace(1e-9, 2, 4000)
# What lies so many e-folds below the largest visit is negligible.
_MARGIN = 20.0
# In units of its largest part, a smaller sum over the attempts has lost terms to underflow.
_LEAST_SUM = 1e-250
# The share of the largest visit that one panel of the quadrature may misplace.
_FLOOR = 1e-16


def by_saddle_point(model: Model, x: float, t: float, delay: float) -> tuple[float, float]:
    """The logarithm and its error, which is infinite where this method cannot give it.

    The density at x must be 0 before the `delay`. Time is counted from there.
    """
    if model.rests_by_distance or model.motion.step_time:
        return math.nan, math.inf
    attempts = {_key(each): each for each in attempts_of(model)}

    def log_transform(s: Array) -> Array:
        logs = {key: _log_occupation(each, x, t, s) for key, each in attempts.items()}
        unit = np.max([each.real for each in logs.values()])
        if not math.isfinite(unit):
            return np.full(s.size, unit + 0j)
        total = summed(model, s, lambda attempt, *_: np.exp(logs[_key(attempt)] - unit)).value
        if not np.abs(total).max() > _LEAST_SUM:
            return np.nan * s
        return unit + np.log(total) + s * delay

    return fourier.log_invert(log_transform, t - delay, -_decay_rate(model), _TOLERANCE)


def _key(attempt: Attempt) -> tuple[type, Start]:
    """An opening rest has the start of the attempt that follows it."""
    return type(attempt), attempt.start


def _decay_rate(model: Model) -> float:
    """Of the density at a fixed place, or a lower bound."""
    if not model.renews:
        return attempts_of(model)[0].engine.decay_rate
    try:
        return survival_tail(model).rate if model.completes and not hits_on_atoms(model) else 0.0
    except NoLimitError:
        return 0.0


def _log_occupation(attempt: Attempt, x: float, t: float, s: Array) -> Array:
    """ln ∫ e^(−s age) F(age) p(x, age) d age, for values of s with one real part."""
    free = attempt.engine.propagator
    place = np.array([x])
    has_logs = free.log_density(place, np.ones(1)) is not None
    rate = attempt.phase.constant_rate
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
        unseen = least + attempt.phase.log_sf(ages) - tilt * ages
        if unseen[logs < unseen].max(initial=-np.inf) > unit - _MARGIN:
            return np.nan * s
    if unit == -math.inf:
        return np.full(s.size, unit + 0j)

    shift = FOLDS / ages[-1] - tilt  # on this line the quadrature ends at the last age

    def visits(age: Array) -> Array:
        return np.exp(log_visits(attempt, place, age) + shift * age - unit)[None]

    matter = ages[logs > unit - _MARGIN]
    marks = [matter[[0, -1]], ages[[logs.argmax()]], free.break_points(place)]
    marks.append(attempt.phase.break_points())
    spread = transforms_on_a_line(visits, np.concatenate(marks), s + shift, _FLOOR * matter[0])
    arrivals, weights = free.fronts(np.array(x))
    fronts = np.log(weights) + attempt.phase.log_sf(arrivals) - unit - np.outer(s, arrivals)
    return unit + np.log(spread[0] + np.exp(fronts).sum(axis=1))
