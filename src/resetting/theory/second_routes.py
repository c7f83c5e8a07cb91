"""The same numbers by other means, to check the theory where there is no simulation to.

Each function gives a value and how far from it the first route may lie; NaN where it cannot tell.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from resetting.model.laws import Law
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.panels import TooFineError
from resetting.numerics.quadrature import integrate
from resetting.theory.attempt import Attempt
from resetting.theory.dispatch import attempts_of, features_of, is_measured, second_domain
from resetting.theory.estimate import Estimate
from resetting.theory.quantities import passage_times, phases, positions
from resetting.theory.quantities.moments import tail_index
from resetting.theory.quantities.stationary import (
    stationary_bin_probability,
    stationary_return_probability,
)
from resetting.theory.quantities.transforms import survival_transform
from resetting.theory.renewal.cycle import hit_masses

# A narrow bin's width, relative to the scale on which the density changes.
_NARROW = 1e-5
# The absolute rounding of a probability that is a difference of two others.
_ROUNDING = 1e-11
# Closer than this to diverging, a moment converges too slowly as s → 0 to be checked.
_LEAST_MARGIN = 0.2
_MOST_ATOMS = 5000
# A second route is taken at up to this many rows of a point, evenly spread.
_MOST_ROWS = 2000


def columns(
    route: Callable[..., Estimate], model: Model, values: Any, *places: Array
) -> dict[str, Any]:
    """The `route` on the second domain, at those rows of the `places` whose value is finite."""
    usable = np.flatnonzero(np.isfinite(values))
    rows = usable[:: math.ceil(usable.size / _MOST_ROWS) or 1]
    found, allowed = np.full((2, np.size(values)), np.nan)
    try:
        if rows.size:
            with second_domain():
                found[rows], allowed[rows] = route(model, *(place[rows] for place in places))
    except TooFineError:
        return {}
    return {"second_route": found, "second_route_error": allowed}


def passage_moments(model: Model, mean: float, longest: float) -> tuple[Estimate, Estimate]:
    """The mean and the variance, from Q̃(s) = E τ − s E τ² / 2 + … at s = ε (1 + i) / longest."""
    unknown = Estimate(np.array(np.nan), np.array(np.nan))
    margin = tail_index(model) - _LEAST_MARGIN
    is_too_slow = is_measured(model) and attempts_of(model)[0].break_points().size > _MOST_ATOMS
    if margin < 1 or not 0 < longest < 1e100 or is_too_slow:
        return unknown, unknown
    step = np.array([1e-6, 1e-5]) / longest
    transform = survival_transform(model, step * (1 + 1j))
    first = transform.real - transform.imag
    second = -2 * transform.imag / step
    means = Estimate(first[0], 3 * np.ptp(first) + 1e-8 * mean)
    allowed = 3 * np.ptp(second) + 1e-12 * mean / step[0] + 2 * mean * means.error
    return means, Estimate(second[0] - first[0] ** 2, allowed) if margin >= 2 else unknown


def _from_narrow_bins(
    probability: Callable[[Array, Array], tuple[Array, Array]], x: Array, step: Array
) -> Estimate:
    """The density at x, from the two bins beside it. Their difference bounds the error."""
    edges = x + step * np.arange(3)[:, None]
    low, high = np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:])
    inside, error = probability(low, high)
    with quiet():
        near, far = inside / (high - low)
        noise = ((error + _ROUNDING) / (high - low)).sum(axis=0)
        value = 1.5 * near - 0.5 * far
        resolved = np.abs(near - far) < 0.1 * near + noise
        allowed = 30 * np.abs(near - far) + 4 * noise + 1e-4 * np.abs(value)
    return Estimate(np.where(resolved, value, np.nan), np.where(resolved, allowed, np.nan))


def _inward_step(model: Model, x: Array, spread: Array | float) -> Array:
    is_above = (x > as_law(model.reset_position).moments[0]) | (x >= model.boundaries.walls[1])
    return np.where(is_above, -_NARROW, _NARROW) * spread


def density(model: Model, x: Array, t: Array) -> Estimate:
    times, rows = np.unique(t, return_inverse=True)
    spread = np.array([model.usual_spread(time) for time in times])[rows]

    def probability(low: Array, high: Array) -> tuple[Array, Array]:
        return positions.in_bins(model, low, high, t)

    return _from_narrow_bins(probability, x, _inward_step(model, x, spread))


def stationary_density(model: Model, x: Array) -> Estimate:
    spread = model.usual_spread()

    def probability(low: Array, high: Array) -> tuple[Array, Array]:
        return stationary_bin_probability(model, low, high), np.zeros(low.shape)

    return _from_narrow_bins(probability, x, _inward_step(model, x, spread))


def hitting_probability(
    model: Model, low: Array, high: Array, target: Any = None
) -> tuple[Array, Array]:
    """P(low < τ ≤ high), on any target or on one, and its error."""
    if target is not None:
        done, error = passage_times.completion(
            model, np.array([low, high]), model.target_number(target)
        )
        return np.maximum(done[1] - done[0], 0), error.sum(axis=0)
    left, error = passage_times.survival(model, np.array([low, high]), with_error=True)
    return left[0] - left[1], error.sum(axis=0)


def first_passage_density(model: Model, t: Array, target: Any = None) -> Estimate:
    with quiet():
        cycle = float(model.cycle_quantile(np.array(0.5)))
    step = _NARROW * np.minimum(t, 100 * cycle)
    return _from_narrow_bins(partial(hitting_probability, model, target=target), t, step)


def _moving(model: Model, t: Array) -> tuple[Array, Array]:
    far = np.full(t.shape, 1e150)
    return positions.in_bins(model, -far, far, t)


def _has_quick_positions(model: Model) -> bool:
    return not (model.rests_by_distance or model.time_domain_limit(of_positions=True))


def survival(model: Model, t: Array) -> Estimate:
    """Whatever survives is moving or resting."""
    if not _has_quick_positions(model) or model.return_trip:
        return Estimate(*np.full((2, t.size), np.nan))
    resting, error = phases.refractory_probability(model, t, method="general", with_error=True)
    moving, moving_error = _moving(model, t)
    return Estimate(moving + resting, 3 * (error + moving_error) + 1e-8)


def refractory_probability(model: Model, t: Array) -> Estimate:
    if not _has_quick_positions(model):
        return Estimate(*np.full((2, t.size), np.nan))
    alive, error = (
        passage_times.survival(model, t, with_error=True) if model.completes else (1.0, 0.0)
    )
    moving, moving_error = _moving(model, t)
    return Estimate(alive - moving, 3 * (error + moving_error) + 1e-8)


def stationary_refractory_probability(model: Model) -> float:
    moving = stationary_bin_probability(model, np.array(-math.inf), np.array(math.inf))
    return 1 - float(moving) - stationary_return_probability(model)


def splitting_probability(model: Model) -> Estimate:
    """One less the chance of the other targets, from the fluxes in time and not in s."""
    if not features_of(model).has_time_domain:
        return Estimate(np.array(np.nan), np.array(np.nan))
    with quiet():
        first, later = map(_endings_in_time, attempts_of(model))
        renewed = model.renews * (1 - first.sum()) * later[:-1].sum() / later.sum()
    can_last = any(attempt.unending() for attempt in attempts_of(model))
    return Estimate(np.where(can_last, np.nan, 1 - first[:-1].sum() - renewed), np.array(1e-9))


def _endings_in_time(attempt: Attempt) -> Array:
    phase = attempt.phase
    marks = np.append(attempt.break_points(), phase.break_points())
    spread = integrate(lambda t: attempt.engine.flux(t)[:-1] * phase.sf(t), marks)
    return spread + [hit_masses(attempt, number).weights.sum() for number in range(spread.size)]


def success(model: Model, lifetime: Law) -> Estimate:
    """One less the chance of outliving the search, from the survival or its transform."""
    if rate := lifetime.constant_rate:
        return Estimate(1 - rate * survival_transform(model, rate), np.array(2e-9))
    if not lifetime.is_atom or lifetime.never:
        return Estimate(np.array(np.nan), np.array(np.nan))
    left, error = passage_times.survival(model, lifetime.support[0], with_error=True)
    return Estimate(1 - left, 3 * error + 1e-8)


def mean_square_displacement(model: Model, t: Array, rough: Array) -> Estimate:
    """∫ 2d P(|x − x0| > d) dd, by the trapezoid rule in ln d. `rough` only sets its range."""
    step = math.log(1e5) / 62
    distances = math.sqrt(rough.max()) * 100 * np.exp(-step * np.arange(63))[:, None]
    inside, error = positions.bin_probability(
        model, model.start - distances, model.start + distances, t, with_error=True
    )
    moving, _ = _moving(model, t)
    home, variance = as_law(model.reset_position).moments
    terms = 2 * step * distances**2 * (moving - inside)
    value = terms.sum(axis=0) + (1 - moving) * ((home - model.start) ** 2 + variance)
    allowed = 2 * np.abs(terms[::2].sum(axis=0) - terms[1::2].sum(axis=0))
    allowed += (
        np.sum(2 * step * distances**2 * error, axis=0)
        + 30 * (np.abs(terms[0]) + distances[-1] ** 2)
        + 1e-2 * value  # walls and kinks slow the rule down
    )
    return Estimate(np.where(allowed < 0.1 * value, value, np.nan), allowed)
