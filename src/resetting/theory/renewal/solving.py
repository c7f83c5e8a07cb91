"""A function of time, by whichever sum over the attempts suits the model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics import fourier
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.panels import TooFineError
from resetting.theory.accuracy import negligible, takes_fourier_series, tolerance
from resetting.theory.dispatch import attempts_of, features_of, is_measured
from resetting.theory.estimate import Estimate
from resetting.theory.renewal import laplace
from resetting.theory.renewal.cycle import Cycle, hit_masses
from resetting.theory.renewal.pathways import Question, sum_in_time

# The transform of each thing that is seen without a position, in rows.
_TRANSFORMS: dict[Callable[..., Array], laplace.Seen] = {
    Cycle.hitting: lambda _, own, s: own.hits,
    Cycle.completed: lambda _, own, s: own.hits / s,
    Cycle.surviving: lambda _, own, s: own.surviving[None],
    Cycle.propagating: lambda _, own, s: own.propagating[None],
    Cycle.resting: lambda _, own, s: own.resting[None],
}
# A contour's value is taken if it is this far within the tolerance.
_MARGIN = 0.01
_ROUNDING = 1e-12
# Of a Fourier series whose every term is an integral over the places of the resets.
_MOST_TERMS = 768


def solve(question: Question, t: Array, *place: Array) -> Estimate:
    """At times `t`, and the further arguments `place` of `seen`, all of one shape."""
    model = question.model
    times = t.ravel()
    places = np.array(place, dtype=float).reshape(len(place), t.size)
    require_time_domain(model, question.seen)
    is_passage = question.seen in (Cycle.hitting, Cycle.completed, Cycle.surviving)
    if is_passage and question.renewals is None and (law := model.opening_rest) and law.is_atom:
        return _after_a_delay(question, law.support[0], t, *place)
    with quiet():
        if model.rests_by_distance and not times.all():
            value, error = _from_the_start(question, times, places)
        elif takes_fourier_series(model):
            value, error = _by_fourier_series(question, times, places)
        else:
            value, error = _on_contours(question, times, places)
    if (left := np.isnan(value)).any():
        value[left], error[left] = sum_in_time(question, times[left], places[:, left])
    if t.size and np.isnan(value).all():
        raise TooFineError
    return Estimate(value.reshape(t.shape), error.reshape(t.shape))


def _from_the_start(question: Question, t: Array, places: Array) -> Estimate:
    """At t = 0 no rest has begun, so the model without its rests will do."""
    restless = question.model.replace(refractory="none", return_trip=None, starts_resting=False)
    found = np.empty((2, t.size))
    found[:, t == 0] = solve(replace(question, model=restless), t[t == 0], *places[:, t == 0])
    if t.any():
        found[:, t > 0] = solve(question, t[t > 0], *places[:, t > 0])
    return Estimate(*found)


def _after_a_delay(question: Question, delay: float, t: Array, *place: Array) -> Estimate:
    later = replace(question, model=question.model.from_a_reset())
    value, error = solve(later, np.maximum(t - delay, 0), *place)
    before = float(question.seen is Cycle.surviving)
    return Estimate(np.where(t < delay, before, value), np.where(t < delay, 0, error))


def require_time_domain(model: Model, seen: Callable[..., Array] | None) -> None:
    """Raises an InputError, with the reason, if the theory cannot give that."""
    if is_measured(model) and seen is not Cycle.surviving:
        raise InputError("for measured times, the only function of time is survival; use that")
    if seen in (Cycle.resting, Cycle.propagating):
        model.require_two_phases()
    if problem := model.time_domain_limit(of_positions=seen not in _TRANSFORMS):
        raise InputError(problem)


def _on_targets(rows: Array, places: Array) -> Array:
    """The row of each time's target, or else the sum of the rows."""
    if not len(places):
        return rows.sum(axis=0)
    return rows[places[0].astype(int), np.arange(places.shape[1])]


def _on_contours(question: Question, t: Array, places: Array) -> Estimate:
    """NaN where the sum in time has to do it."""
    model = question.model
    value, error = np.full(t.size, np.nan), np.full(t.size, np.inf)
    is_passage = question.seen in (Cycle.hitting, Cycle.surviving) and question.renewals is None
    if not (question.may_invert and is_passage and (t > 0).any() and laplace.suits_contours(model)):
        return Estimate(value, error)
    if question.seen is Cycle.hitting and not model.renews:
        closed = attempts_of(model)[0].engine.hits_in_closed_form(np.where(t > 0, t, 1.0))
        if closed is not None:
            value = _on_targets(closed, places) * (t > 0)
            return Estimate(value, _ROUNDING * value)
    asked = model, _TRANSFORMS[question.seen], t[t > 0]
    if (found := laplace.on_contours(*asked)) is None:
        return Estimate(value, error)
    least = features_of(model).negligible
    value[t > 0], error[t > 0] = (_on_targets(each, places[:, t > 0]) for each in found)
    allowed = np.maximum(_MARGIN * tolerance(model) * (value + least), question.absolute_error)
    return Estimate(np.where(error <= allowed, value, np.nan), error)


def _by_fourier_series(question: Question, t: Array, places: Array) -> Estimate:
    """The first attempt's point masses are taken out of the series, and added exactly."""
    model = question.model
    seen = question.seen
    first = attempts_of(model)[0]
    is_by_target = seen in (Cycle.hitting, Cycle.completed)
    targets = range(len(model.targets)) if is_by_target else [None]
    has_masses = model.completes and seen is not Cycle.resting and not question.renewals
    masses = [hit_masses(first, target) for target in targets] if has_masses else []
    # Each adds an impulse to the density, a step up to the completed, or else a step down.
    sign = 1 if is_by_target else -1

    is_costly = model.rests_by_distance

    def transform(s: Array) -> tuple[Array, Array]:
        whole, relative = laplace.summed(model, s, _TRANSFORMS[seen], question.renewals)
        error = np.abs(whole) * relative
        if not masses:
            return whole, error
        impulses = np.array([weights @ np.exp(-np.outer(ages, s)) for ages, weights in masses])
        return whole - (impulses if seen is Cycle.hitting else sign * impulses / s), error

    def allowed(values: Array) -> Array:
        wanted = tolerance(model) / 10 * (np.abs(values) + negligible(model))
        return np.maximum(wanted, question.absolute_error)

    # Just after 0, since a series converges to the middle of a jump.
    times = np.where(t > 0, t, 1e-12 * min(model.usual_phase.median_time(), t.max() or 1))
    value, error = fourier.invert(transform, times, allowed, _MOST_TERMS if is_costly else None)
    if masses and seen is not Cycle.hitting:
        value += sign * np.array([(t[:, None] >= ages) @ weights for ages, weights in masses])
    return Estimate(np.maximum(_on_targets(value, places), 0), _on_targets(error, places))
