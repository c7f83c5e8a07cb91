"""The sum over attempts in Laplace space, eq:p_Laplace, and the way back to time on contours.

With K̃ the transform of a cycle's length, what is seen is seen₀ + K̃₀ seen / (1 − K̃).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.model.rests.base import MEANS_ONLY
from resetting.numerics.arrays import Array
from resetting.numerics.contours import UNDERFLOW, Inversion, has_no_zero_beyond
from resetting.numerics.log_table import errors_added
from resetting.theory.attempt import Attempt
from resetting.theory.dispatch import attempt_from, attempts_of
from resetting.theory.estimate import Estimate
from resetting.theory.outcomes import Transforms

# What one attempt shows, by s: given the attempt, its transforms, and s.
Seen = Callable[[Attempt, Transforms, Array], Any]

# The leading pole is looked for at these shares of the way to the nearest other singularity.
_SHARES = np.append(np.geomspace(1e-7, 0.5, 20), [0.7, 0.9, 0.99])
# Times within this factor of each other share their contours.
_WIDEST_SPAN = 1e6
# Of neighbouring contours. They serve one set of times only, so there are fewer than for a table.
_RATIO = 2.4
# A mesh's error is tried at so many values of s, up to this multiple of 1/t.
_TRIALS = 16
_LARGEST = 30.0


def summed(model: Model, s: Array, seen: Seen, renewals: int | None = None) -> Estimate:
    """Over all pathways, or those with so many `renewals`. The error is relative."""
    if model.has_correlated_attempts:
        return _summed_over_homes(model, s, seen, renewals)
    first, later = attempts_of(model)
    once = first.transforms(s)
    own = seen(first, once, s)
    if renewals == 0 or not model.renews:
        return Estimate(own * (not renewals), once.error + np.zeros(s.size))
    again = once if first is later else later.transforms(s)
    renewed = once.renewed * (own if first is later else seen(later, again, s))
    error = np.maximum(once.error, again.error) + np.zeros(s.size)
    if renewals is not None:
        return Estimate(renewed * again.renewed ** (renewals - 1), error)
    return Estimate(own + renewed / again.unrenewed(s), error)


def _summed_over_homes(model: Model, s: Array, seen: Seen, renewals: int | None) -> Estimate:
    """The rest tells where the next attempt begins, so K̃ is a matrix over the values of x_reset."""
    if not (homes := as_law(model.reset_position).atoms):
        raise InputError(MEANS_ONLY)
    shares = np.array(list(homes.values()))
    starts = as_law(model.start).atoms
    places = list(homes | starts)
    renewed, own, error = [], [], np.zeros(s.size)
    for attempt in (attempt_from(model, place) for place in places):
        found = attempt.transforms(s)
        renewed.append(found.renewed.T * shares)
        own.append(seen(attempt, found._replace(resting=shares @ found.resting), s).T)
        error = np.maximum(error, found.error)
    # By s and by the place at which an attempt begins; then by its successor's, or by row.
    kernel, shown = np.stack(renewed, axis=1), np.stack(own, axis=1)
    again, later = kernel[:, : len(homes)], shown[:, : len(homes)]
    if renewals is None:
        shown = shown + kernel @ np.linalg.solve(np.eye(len(homes)) - again, later)
    elif renewals:
        shown = kernel @ np.linalg.matrix_power(again, renewals - 1) @ later
    return Estimate((np.array([starts.get(place, 0) for place in places]) @ shown).T, error)


def suits_contours(model: Model) -> bool:
    """Whether an attempt's transforms have no delay, and no singularity off the real axis."""
    rest = model.rest.independent
    is_closed = rest and rest.spectrum_edge and model.phase.constant_rate is not None
    if model.opening_rest or (model.resets and not is_closed):
        return False
    return all(attempt.engine.features.has_real_spectrum for attempt in attempts_of(model))


def _leading_pole(model: Model) -> float:
    """λ, from below, where K̃(−λ) = 1 or else a transform ends."""
    attempts = attempts_of(model)
    if attempts[1].unending():
        return 0.0
    if not model.resets:
        return attempts[0].engine.decay_rate
    rest = model.rest.independent
    assert rest and rest.spectrum_edge
    rate = model.phase.constant_rate or 0.0
    # The motion's own decay rate is looked for only if the root may lie beyond the clock's.
    for is_beyond_the_clock in (False, True):
        own = min(each.engine.decay_rate for each in attempts) if is_beyond_the_clock else 0.0
        rates = min(rate + own, rest.spectrum_edge) * _SHARES
        left = attempts[1].transforms(-rates + 0j).unrenewed(-rates).real if rates[0] else _SHARES
        if (beyond := np.flatnonzero(~(left > 0))).size:
            break
    else:
        return float(rates[-1])
    if not (first := beyond[0]):
        return 0.0
    # K̃ is convex, so the chord reaches 1 first.
    return float(
        np.interp(
            0, -np.nan_to_num(left[first - 1 : first + 1], nan=-1e9), rates[first - 1 : first + 1]
        )
    )


def on_contours(model: Model, seen: Seen, t: Array) -> Estimate | None:
    """The rows of `seen` at positive times. None if the sum has poles that the contours miss."""
    attempts = attempts_of(model)
    shift = -_leading_pole(model)
    finer = max(attempt.engine.fineness for attempt in attempts)
    if model.resets and not has_no_zero_beyond(
        lambda s: attempts[1].transforms(s).unrenewed(s), shift, t.max(), finer
    ):
        return None

    trial = shift + (1 + 2j) * np.geomspace(1 / t.max(), _LARGEST / t.min(), _TRIALS)
    has_mesh = not as_law(model.reset_position).atoms  # a density of starts is solved on one
    tried = summed(model, trial if has_mesh else trial[:1], seen).value
    mesh_error = np.zeros(_TRIALS)
    if has_mesh:
        with errors_added():
            changes = np.abs(summed(model, trial, seen).value / tried - 1)
        mesh_error = np.convolve(np.nan_to_num(changes).max(axis=0), np.ones(3), "same")

    def transforms(s: Array, _: Array) -> tuple[Array, Array]:
        found, error = summed(model, s, seen)
        return found, error + np.interp(np.abs(s - shift), np.abs(trial - shift), mesh_error)

    count = len(tried)
    value, error = np.empty((2, count, t.size))
    bands = np.log(t.max() / t) // math.log(_WIDEST_SPAN)
    for rows in (bands == band for band in np.unique(bands)):
        span = t[rows].min(), t[rows].max()
        logs, relative = Inversion(transforms, np.arange(count), shift, span, finer, _RATIO)(
            t[rows]
        )
        # A transform that underflows says nothing of the value.
        value[:, rows] = np.where(logs > UNDERFLOW + 20, np.exp(logs), np.nan)
        error[:, rows] = value[:, rows] * relative
    return Estimate(value, error)
