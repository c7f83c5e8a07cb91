"""A model's functions of time at the measured times, to the few digits that a fit needs."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.panels import mesh, tabulate
from resetting.numerics.special import interpolate
from resetting.theory.attempt import Attempt
from resetting.theory.kernel import kernel_of
from resetting.theory.methods import contour, fourier_series
from resetting.theory.methods.choice import solve
from resetting.theory.methods.cycle import Cycle
from resetting.theory.methods.query import Query

IMPOSSIBLE = 1e-300
ANY_TARGET = -1
# With more distinct times, a function is solved at so many of them, and at those at both ends.
_MOST_TIMES, _AT_THE_ENDS = 2000, 100
# A Fourier series is summed to this share of a usual value, and is taken if every value then has
# that relative error.
_SERIES_ERROR, _ENOUGH = 1e-7, 1e-2
# No contour has to resolve a smaller share: the model that gives it is far from the best.
_TINY = 1e-40


def _knots(t: Array) -> Array:
    distinct = np.unique(t)
    if distinct.size <= _MOST_TIMES + 2 * _AT_THE_ENDS:
        return distinct
    # Evenly by the logit of the rank, so that the sparse tails get their share.
    logits = np.linspace(-1, 1, _MOST_TIMES) * np.log(distinct.size)
    ranks = (distinct.size / (1 + np.exp(-logits))).astype(int)
    return np.unique(distinct[np.r_[ranks, -_AT_THE_ENDS:_AT_THE_ENDS]])


def _between(knots: Array, values: Array, t: Array) -> Array:
    """Interpolated in the logarithm. At a knot it is the value there."""
    if (knots[index := np.searchsorted(knots, t)] == t).all():
        return values[index]
    return np.exp(interpolate.Akima1DInterpolator(knots, np.log(np.fmax(values, IMPOSSIBLE)))(t))


@quiet()
def solved(
    model: Model, quantity: Callable, t: Any, targets: Any = ANY_TARGET, knots_of: Callable = _knots
) -> Array:
    """On each time's own target, with one solution for all. Either all are told, or none."""
    kernel = kernel_of(model)
    delay = kernel.process.initial_delay
    is_quick = (
        model.motion.field
        and not kernel.process.motion.quenched_mixture
        and (not delay or delay.is_atom)
    )
    if is_quick and delay:
        kernel, t = kernel.changed(initial_delay=None), t - delay.support_start
    t, targets = np.broadcast_arrays(t, targets)
    found = np.full(t.shape, float(quantity is Cycle.surviving))
    has_begun = t > 0 if is_quick else t >= 0
    rows = {number: has_begun & (targets == number) for number in np.unique(targets[has_begun])}
    if not rows:
        return found
    knots = [knots_of(t[each]) for each in rows.values()]
    query, times, sizes = Query(kernel, quantity), np.hstack(knots), list(map(len, knots))
    places = np.empty((0, times.size)) if ANY_TARGET in rows else np.repeat([list(rows)], sizes, 1)
    if not is_quick or (values := _quickly(query, times, places)) is None:
        values = solve(query, times, *places).value
    for each, own, part in zip(
        rows.values(), knots, np.split(values, np.cumsum(sizes)), strict=False
    ):
        found[each] = _between(own, part, t[each])
    return found


def _quickly(query: Query, t: Array, places: Array) -> Array | None:
    """For a diffusion, without the sum in time. None where the theory's own choice is as good."""
    kernel, is_a_density = query.kernel, query.quantity is Cycle.hitting
    unit = 1 / np.median(t) if is_a_density else 1.0
    if not kernel.renews and kernel.first.engine.hits_in_closed_form(t[:1]) is not None:
        return None if is_a_density else _integrated(kernel.first, t, places)
    if contour.applies(query, t):
        if not kernel.features.is_exact:
            value, error = contour.solve(replace(query, absolute_error=_TINY * unit), t, places)
            has_underflowed = np.isnan(error) & ~np.isnan(error).all()
            if (has_underflowed == np.isnan(value)).all():
                return np.nan_to_num(value)
    elif kernel.process.clock.constant_rate:
        allowed = _SERIES_ERROR * unit
        value, error = fourier_series.solve(replace(query, absolute_error=allowed), t, places)
        if kernel.process.delay.needs_distance or (error <= _ENOUGH * value).all():
            # A value that is lost in the error must not count as impossible.
            return np.maximum(value, _ENOUGH * np.minimum(error, allowed))
    return None


def _integrated(attempt: Attempt, t: Array, places: Array) -> Array | None:
    """From the closed form of the density. None if a survival is too small for that."""

    def done(target: int) -> Array:
        flux: Any = attempt.engine.hits_in_closed_form
        return tabulate(lambda u: flux(u)[target], edges, 1e-10, _TINY).integral_to(t)

    edges = mesh(t.max() * np.geomspace(1e-9, 1, 30), t.max())
    by_target = np.array(list(map(done, attempt.targets)))
    if len(places):
        return places[0].choose(by_target)
    return left if (left := 1 - by_target.sum(axis=0)).min() > _SERIES_ERROR else None


def within(model: Model, bounds: Array, targets: Array) -> Array:
    """P(low < τ ≤ high, on that target). An interpolation would blur a narrow range."""
    quantity, sign = (Cycle.surviving, -1) if ANY_TARGET in targets else (Cycle.completed, 1)
    low, high = solved(model, quantity, bounds, targets, np.unique)
    return sign * (high - low)
