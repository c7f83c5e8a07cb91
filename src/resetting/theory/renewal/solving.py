"""A function of time, by whichever sum over the attempts suits the model."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from resetting.errors import InputError
from resetting.model.positions import as_law
from resetting.model.process import Model, Start
from resetting.model.rests.base import NO_DISPLACEMENTS
from resetting.numerics import fourier
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.panels import TooFineError
from resetting.theory.accuracy import negligible, takes_fourier_series, tolerance
from resetting.theory.dispatch import attempt_from, attempts_of, features_of, is_measured
from resetting.theory.estimate import Estimate
from resetting.theory.homing import with_few_homes
from resetting.theory.renewal import laplace
from resetting.theory.renewal.cycle import Cycle, hit_masses
from resetting.theory.renewal.pathways import Question, seen_in_a_cycle, sum_in_time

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
# Nodes for a density of x_reset. They limit the accuracy, so a shorter series will do.
_HOMES, _FEW_TERMS = (4, 8), 192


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
        elif model.has_correlated_attempts and not as_law(model.reset_position).atoms:
            value, error = _from_few_homes(question, times, places)
        elif takes_fourier_series(model) and question.seen not in _TRANSFORMS:
            value, error = _positions_by_fourier_series(question, times, places)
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
    found = np.empty((2, t.size))
    found[:, t == 0] = solve(_without_rests(question), t[t == 0], *places[:, t == 0])
    if t.any():
        found[:, t > 0] = solve(question, t[t > 0], *places[:, t > 0])
    return Estimate(*found)


def _without_rests(question: Question) -> Question:
    model = question.model.replace(refractory="none", return_trip=None, starts_resting=False)
    return replace(question, model=model)


def _from_few_homes(question: Question, t: Array, places: Array) -> Estimate:
    """A density of x_reset is replaced by two rules, whose difference is part of the error."""
    coarse, fine = (
        _by_fourier_series(
            replace(question, model=with_few_homes(question.model, count)), t, places, _FEW_TERMS
        )
        for count in _HOMES
    )
    # The difference may pass through 0, so that of the other times counts too.
    change = np.abs(fine.value - coarse.value)
    return Estimate(fine.value, fine.error + change + change.max() / 2)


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
    if model.rests_by_distance and seen is Cycle.displaced:
        raise InputError(NO_DISPLACEMENTS)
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


def _by_fourier_series(
    question: Question, t: Array, places: Array, most_terms: int = _MOST_TERMS
) -> Estimate:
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

    def transform(s: Array) -> tuple[Array, Array]:
        whole, relative = laplace.summed(model, s, _TRANSFORMS[seen], question.renewals)
        error = np.abs(whole) * relative
        if not masses:
            return whole, error
        impulses = np.array([weights @ np.exp(-np.outer(ages, s)) for ages, weights in masses])
        return whole - (impulses if seen is Cycle.hitting else sign * impulses / s), error

    value, error = _inverted(question, transform, t, most_terms)
    if masses and seen is not Cycle.hitting:
        value += sign * np.array([(t[:, None] >= ages) @ weights for ages, weights in masses])
    return Estimate(np.maximum(_on_targets(value, places), 0), _on_targets(error, places))


def _positions_by_fourier_series(question: Question, t: Array, places: Array) -> Estimate:
    """The series has the later attempts. The first is the same as without rests."""
    model = question.model
    own = np.zeros((2, t.size))
    if not question.renewals:
        own[:] = solve(replace(_without_rests(question), renewals=0), t, *places)
    if question.renewals == 0:
        return Estimate(*own)
    distinct, row = np.unique(places, axis=1, return_inverse=True)

    def transform(s: Array) -> tuple[Array, Array]:
        @cache
        def shown(start: Start) -> Array:
            return seen_in_a_cycle(question, attempt_from(model, start), distinct, s)

        whole, relative = laplace.summed(
            model, s, lambda attempt, *_: shown(attempt.start), question.renewals
        )
        starts = {} if question.renewals else as_law(model.start).atoms
        first = sum(share * shown(start) for start, share in starts.items())
        return whole - first, np.abs(whole) * relative

    value, error = (_on_targets(each, row[None]) for each in _inverted(question, transform, t))
    return Estimate(np.maximum(own[0] + value, 0), own[1] + error)


def _inverted(
    question: Question, transform: fourier.Transform, t: Array, most_terms: int = _MOST_TERMS
) -> tuple[Array, Array]:
    model = question.model

    def allowed(values: Array) -> Array:
        wanted = tolerance(model) / 10 * (np.abs(values) + negligible(model))
        return np.maximum(wanted, question.absolute_error)

    # Just after 0, since a series converges to the middle of a jump.
    times = np.where(t > 0, t, 1e-12 * min(model.usual_phase.median_time(), t.max() or 1))
    return fourier.invert(
        transform, times, allowed, most_terms if model.rests_by_distance else None
    )
