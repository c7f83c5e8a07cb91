"""Inversion on hyperbolas, which keeps the digits of tails. It cannot take a delay."""

from math import nan

import numpy as np

from resetting.model.positions import as_law
from resetting.numerics.arrays import Array, ArrayPair, finite_or_zero
from resetting.numerics.contours import UNDERFLOW, Inversion, has_no_zero_beyond
from resetting.theory.accuracy import tolerance
from resetting.theory.engines.base import ROUGHLY
from resetting.theory.estimate import Estimate
from resetting.theory.methods.cycle import Cycle
from resetting.theory.methods.query import Query, bands, distinct_places, unsolved

# Times within this factor of each other share their contours.
_WIDEST_SPAN = 1e6
# An error on the real axis may pass through 0, so that of so many neighbouring s counts.
_NEIGHBOURS = 7
# A value is taken if it is this far within the tolerance.
_MARGIN = 0.01
_MOST_PLACES = 512


def applies(query: Query, t: Array) -> bool:
    """Whether the transforms have no delay, and no singularity off the real axis but poles."""
    kernel = query.kernel
    process = query.process
    law = process.delay.independent
    is_closed = law and law.spectrum_edge and process.clock.is_memoryless
    # A whole ring is a sum over turns, which does not converge left of the imaginary axis.
    is_unrolled = process.boundaries.period and query.quantity is Cycle.density
    return bool(
        query.quantity in (Cycle.hitting, Cycle.surviving, Cycle.density)
        and query.renewals is None
        and t.any()
        and not (query.is_general or process.initial_delay or is_unrolled)
        and (is_closed or not kernel.renews)
        and all(each.engine.features.has_real_spectrum for each in kernel.attempts)
    )


def solve(query: Query, t: Array, places: Array) -> Estimate:
    """NaN where it is not accurate, as with poles that the contours miss."""
    kernel = query.kernel
    distinct, own = distinct_places(places)
    source = query.source(distinct)
    value, error = np.full((2, distinct.shape[1], t.size), nan)
    shift = -kernel.decay_rate(ROUGHLY)
    finer = max(attempt.engine.refinement for attempt in kernel.attempts)
    if len(value) > _MOST_PLACES or (
        kernel.renews and not has_no_zero_beyond(kernel.determinant, shift, t.max(), finer)
    ):
        return unsolved(t)
    # The transforms do not state the error of a mesh, or that of a cut at the places of a density.
    is_compared = query.quantity is Cycle.density or not as_law(kernel.later.start).atoms
    unstated = np.zeros((2, 1))  # by the distance from the shift

    def transforms(s: Array, _: Array) -> ArrayPair:
        """An inversion first asks for the real axis."""
        nonlocal unstated
        found, stated = kernel.solve(source, s + 0j)
        if is_compared and np.isrealobj(s):
            other = kernel.perturbed.solve(source, s + 0j).value
            change = finite_or_zero(abs(other / found - 1)).max(axis=0)
            unstated = np.array([s - shift, np.convolve(change, np.ones(_NEIGHBOURS), "same")])
        return found, stated + np.interp(abs(s - shift), *unstated)

    for rows in bands(t, _WIDEST_SPAN):
        times, column = np.unique(t[rows], return_inverse=True)
        inversion = Inversion(
            transforms, np.arange(len(value)), shift, (times[0], times[-1]), finer
        )
        logs, relative = (each[:, column] for each in inversion(times))
        # A transform that underflows says nothing of the value.
        value[:, rows] = np.where(logs > UNDERFLOW + 20, np.exp(logs), nan)
        error[:, rows] = value[:, rows] * relative
    allowed = _MARGIN * tolerance(kernel).relative * (value[own] + kernel.features.negligible)
    is_accurate = error[own] <= np.maximum(allowed, query.absolute_error)
    return Estimate(np.where(is_accurate, value[own], nan), error[own])
