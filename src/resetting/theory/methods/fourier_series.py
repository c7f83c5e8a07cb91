"""Inversion on a vertical line, which takes any delay. It loses the digits of small values.

The first attempt has the sharpest kinks, so it is left out of the series and added in time.
"""

import math
from dataclasses import replace

import numpy as np

from resetting.model.positions import as_law
from resetting.numerics import fourier
from resetting.numerics.arrays import Array
from resetting.numerics.measure import Measure
from resetting.theory.accuracy import negligible, takes_fourier_series, tolerance
from resetting.theory.attempt import Attempt
from resetting.theory.estimate import Estimate
from resetting.theory.methods.convolution import first_cycle
from resetting.theory.methods.cycle import Cycle
from resetting.theory.methods.query import Query, distinct_places

# Of a series whose every term is an integral over the places of the resets.
_MOST_TERMS = 768
# Nodes for a density of x_reset limit the accuracy, so there a shorter series will do.
_FEW_TERMS = 192
_FEW_NODES, _NODES_ERROR = (8, 4), 1e-5
# After this many steps, a series may serve a chain if their ripple has died down to that.
_MANY_STEPS, _LEAST_RIPPLE = 50, 1e-6


def applies(query: Query, t: Array) -> bool:
    return takes_fourier_series(query.kernel)


def solve(query: Query, t: Array, places: Array) -> Estimate:
    kernel = query.kernel
    if query.quantity is Cycle.surviving:
        done, error = solve(replace(query, quantity=Cycle.completed), t, places)
        return Estimate(np.maximum(1 - done, 0), error)
    if not kernel.delay.tells_places_apart or as_law(kernel.later.start).atoms:
        return _inverted(
            query, t, places, _MOST_TERMS if kernel.process.delay.needs_distance else math.inf
        )
    query = replace(query, kernel=replace(kernel, nodes=_FEW_NODES), absolute_error=_NODES_ERROR)
    fine, coarse = (_inverted(each, t, places, _FEW_TERMS) for each in (query, query.perturbed))
    # The difference may pass through 0, so that of the other times counts too.
    change = np.abs(fine.value - coarse.value)
    return Estimate(fine.value, fine.error + change + change.max() / 2)


def _inverted(query: Query, t: Array, places: Array, most_terms: float) -> Estimate:
    kernel, quantity = query.kernel, query.quantity
    distinct, own = distinct_places(places)
    source = query.source(distinct)
    is_apart = kernel.features.has_time_domain and quantity is not Cycle.refractory
    first, error = np.zeros((2, t.size))
    if is_apart and not query.renewals:
        first, other = (first_cycle(each, t, places) for each in (query, query.perturbed))
        error = np.where(first == other, 0, np.abs(other - first))
    if is_apart and query.renewals == 0:
        return Estimate(first, error)
    # Without a time domain, only the first attempt's point masses are known.
    ages, masses = np.empty(0), np.empty((0, distinct.shape[1]))
    if quantity in (Cycle.hitting, Cycle.completed) and not (is_apart or query.renewals):
        ages, masses = _point_masses(kernel.first, distinct)
        first = ((t[:, None] >= ages) @ masses).T[own] * (quantity is Cycle.completed)

    def transform(s: Array) -> tuple[Array, Array]:
        whole, relative = kernel.solve(source, s, query.renewals, not is_apart)
        impulses = masses.T @ np.exp(-np.outer(ages, s)) / (s if quantity is Cycle.completed else 1)
        return whole - impulses, np.abs(whole) * relative

    def allowed(values: Array, times: Array) -> Array:
        """Of a completed share, the survival is wanted too."""
        size = values + np.interp(times, np.sort(t), first[np.argsort(t)]) * (len(values) == 1)
        size = np.minimum(size, 1 - size) if quantity is Cycle.completed else size
        return np.maximum(
            tolerance(kernel) / 3 * (np.abs(size) + negligible(kernel)), query.absolute_error
        )

    # Just after 0, since a series converges to the middle of a jump.
    is_late = (t > 0) | (not is_apart)
    usual = kernel.process.scales.clock.median_time()
    times = np.where(t > 0, t, 1e-12 * min(usual, t.max() or 1))
    peak = (1 / usual or math.inf) if quantity is Cycle.hitting else 0.0
    later = np.zeros((2, distinct.shape[1], t.size))
    if is_late.any():
        later[..., is_late] = fourier.invert(transform, times[is_late], allowed, most_terms, peak)
    return Estimate(np.maximum(first + later[0][own], 0), error + later[1][own])


def _point_masses(attempt: Attempt, targets: Array) -> tuple[Array, Array]:
    """Their ages, and their masses by age and row."""
    hits = [attempt.hits(target) for target in attempt.targets]
    numbers = np.concatenate([np.full(each.times.size, n) for n, each in enumerate(hits)])
    counts = numbers[:, None] == targets[0] if len(targets) else np.ones((numbers.size, 1))
    whole = sum(hits, Measure())
    return whole.times, whole.masses[:, None] * counts


def applies_to_steps(query: Query, t: Array) -> bool:
    process = query.kernel.process
    is_memoryless = (
        process.resets and process.clock.constant_rate is not None and process.delay.independent
    )
    is_of_states = query.quantity in (Cycle.density, Cycle.refractory) and query.renewals is None
    lag = process.motion.step_time
    return bool(
        lag
        and is_memoryless
        and is_of_states
        and not process.completes
        and t.max() > _MANY_STEPS * lag
    )


def solve_for_steps(query: Query, t: Array, places: Array) -> Estimate:
    """NaN until random delays have blurred the steps, whose frequency the series does not reach."""
    process = query.kernel.process
    law = process.delay.independent
    assert law and process.motion.step_time
    harmonics = 2j * np.pi * np.arange(1, 4) / process.motion.step_time
    blurred = 1 - np.abs(law.transform(harmonics + 1 / t.max())[0]).max() * np.exp(
        law.moment(1) / t.max()
    )
    ripple = np.exp(-blurred * t / (process.scales.clock.moment(1) + law.moment(1)))
    value, error = np.full((2, t.size), np.nan)
    if (rows := ripple < _LEAST_RIPPLE).any():
        value[rows], error[rows] = solve(query, t[rows], places[:, rows])
    return Estimate(value, error + ripple)
