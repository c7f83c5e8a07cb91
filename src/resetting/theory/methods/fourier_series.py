"""Inversion on a vertical line, which takes any delay. It loses the digits of small values.

The first attempt has the sharpest kinks, so it is left out of the series and added in time.
"""

from dataclasses import replace
from math import inf, nan
from typing import Any

import numpy as np

from resetting.model.laws.by_position import NO_RATE
from resetting.model.refusals import has_fronts_in_time
from resetting.numerics import fourier
from resetting.numerics.arrays import EMPTY, Array, ArrayPair
from resetting.numerics.measure import damping
from resetting.theory.accuracy import tolerance
from resetting.theory.engines.base import EXACTLY
from resetting.theory.estimate import Estimate
from resetting.theory.kernel import RenewalKernel
from resetting.theory.methods.convolution import first_cycle
from resetting.theory.methods.cycle import Cycle, on_target
from resetting.theory.methods.query import Query, distinct_places

# Of a series whose every term is an integral over the places of the resets.
_MOST_TERMS = 768
# Where each term is a double integral, a short series with a larger error has to do. So do few
# nodes for a density of x_reset.
_FEW_TERMS = 192
_FEW_NODES = (8, 4)
_ROUGH_ERROR = 5e-5
# Terms in closed form are so cheap that this many may follow an oscillation.
_CLOSED_TERMS = 8 * fourier.MOST_TERMS
# Before so many cycles, the shortest series reaches their frequency.
_FEW_CYCLES = 8
# After so many cycles, or steps of a chain, a series is tried before the sum in time. That sum
# gains this rounding error with each cycle.
_MANY_CYCLES = 1e3
_MANY_STEPS = 50
_ROUNDING = 2e-15


def solve(query: Query, t: Array, places: Array) -> Estimate:
    kernel = query.kernel
    process = query.process
    if query.quantity is Cycle.surviving:
        done, error = solve(replace(query, quantity=Cycle.completed), t, places)
        return Estimate(np.maximum(1 - done, 0), error)
    if not process.delay.needs_distance:
        return _inverted(query, t, places, fourier.USUAL_TERMS)
    if not (kernel.delay.is_interpolated or has_fronts_in_time(process)):
        return _inverted(query, t, places, _MOST_TERMS)
    query = replace(query, kernel=replace(kernel, nodes=_FEW_NODES), absolute_error=_ROUGH_ERROR)
    fine = coarse = _inverted(query, t, places, _FEW_TERMS)
    if kernel.delay.is_interpolated:
        coarse = _inverted(query.perturbed, t, places, _FEW_TERMS)
    # The difference may pass through 0, so that of the other times counts too.
    change = abs(fine.value - coarse.value)
    return Estimate(fine.value, fine.error + change + change.max() / 2)


def poles_of(kernel: RenewalKernel, last: float) -> Array:
    """Those that a short series up to that time may miss."""
    periods = kernel.usual_cycle, kernel.process.motion.step_time or inf
    found = [
        kernel.oscillations(each) for each in periods if kernel.renews and last > _FEW_CYCLES * each
    ]
    return np.concatenate([EMPTY, *found])


def _inverted(query: Query, t: Array, places: Array, most_terms: int) -> Estimate:
    kernel = query.kernel
    quantity = query.quantity
    renewals = query.renewals
    distinct, own = distinct_places(places)
    source = query.source(distinct)
    is_apart = kernel.features.has_time_domain and quantity is not Cycle.refractory
    first, error = np.zeros((2, t.size))
    if is_apart and not renewals:
        first, other = (first_cycle(each, t, places) for each in (query, query.perturbed))
        error = np.where(first == other, 0, abs(other - first))
        if renewals == 0:
            return Estimate(first, error)
    # Without a time domain, only the first attempt's point masses are known.
    is_summed = quantity is Cycle.completed
    has_impulses = not is_apart and (is_summed or quantity is Cycle.hitting)
    hits = [kernel.first.hits(each) for each in kernel.first.targets if has_impulses]
    first += is_summed * on_target(((t[:, None] >= h.times) @ h.masses for h in hits), *places)

    def transform(s: Array) -> ArrayPair:
        whole, relative = kernel.solve(source, s, renewals, not is_apart)
        impulses = (damping(s, each.times) @ each.masses for each in hits)
        known = on_target(impulses, *distinct[..., None]) / s**is_summed
        return whole - known, abs(whole) * relative

    def allowed(values: Array, times: Array) -> Array:
        """Of a completed share, the survival is wanted too."""
        size = values + np.interp(times, np.sort(t), first[t.argsort()]) * (len(values) == 1)
        size = np.minimum(size, 1 - size) if is_summed else size
        share, negligible = tolerance(kernel)
        return np.maximum(share / 3 * (abs(size) + negligible), query.absolute_error)

    later = np.zeros((2, distinct.shape[1], t.size))
    is_late = t > 0
    if not (is_apart or renewals or is_late.all()):
        # A series converges to the middle of the jump at 0, where no reset has come yet.
        unreset = replace(query, kernel=kernel.changed(killing=NO_RATE))
        first = np.where(is_late, first, first_cycle(unreset, 0 * t, places))
    if is_late.any():
        usual = kernel.process.scales.usual_time
        ceiling = 1 + (quantity is Cycle.hitting) * min(1 / t[is_late].min(), 1 / usual or inf)
        poles = poles_of(kernel, t.max())
        series = fourier.FourierSeries(transform, 1.0, ceiling, poles, most_terms=most_terms)
        later[..., is_late] = fourier.invert(series, t[is_late], allowed)
    return Estimate(np.maximum(first + later[0][own], 0), error + later[1][own])


def applies_late(query: Query, t: Array) -> Any:
    """Whether `solve_late` is worth trying, at each of the times."""
    kernel = query.kernel
    process = query.process
    has_transform = query.quantity not in (Cycle.displaced, Cycle.scaled_density)
    is_plain = has_transform and query.renewals is None and not kernel.period
    # Cycles that only hits end may keep a rhythm too fine to find, unless a diffusion blurs it.
    is_blurred = process.resets or process.motion.field
    is_of_states = query.quantity in (Cycle.density, Cycle.refractory) and not kernel.is_search
    lag = (is_of_states and process.motion.step_time) or inf
    return is_plain and is_blurred and t > min(_MANY_CYCLES * kernel.usual_cycle, _MANY_STEPS * lag)


def solve_late(query: Query, t: Array, places: Array) -> Estimate:
    """The series of e^(λt) × the function, which keeps the digits of a tail.

    It is NaN where the cycles have not yet lost their rhythm, and the sum in time does better.
    """
    kernel = query.kernel
    distinct, own = distinct_places(places)
    source = query.source(distinct)
    allowed = tolerance(kernel).relative / 10
    rate = 0.0 if query.quantity is Cycle.completed else kernel.decay_rate(EXACTLY)
    poles = poles_of(kernel, t.max()) + rate
    # Within a cycle these two change only by the probability of one hit.
    shares = {
        Cycle.surviving: kernel.later.endings.hit,
        Cycle.completed: kernel.usual_cycle / t.min(),
    }
    ripple = 10 * shares.get(query.quantity, 1)

    is_closed = kernel.features.is_exact and kernel.process.clock.is_memoryless
    most = _CLOSED_TERMS if is_closed and query.process.delay.independent else fourier.MOST_TERMS

    def inverted(kernel: RenewalKernel) -> Array:
        def transform(s: Array) -> ArrayPair:
            found, relative = kernel.solve(source, s - rate)
            return found, abs(found) * relative

        series = fourier.FourierSeries(transform, 1.0, 0.0, poles, ripple, _FEW_TERMS * 2, most)
        found = fourier.invert(series, t, lambda values, _: allowed * abs(values))
        return found[:, *own] * np.exp(-rate * t)

    value, error = inverted(kernel)
    if not kernel.features.is_exact:
        error += abs(inverted(kernel.perturbed)[0] - value)
    relative = np.maximum(3 * allowed, _ROUNDING * t / kernel.usual_cycle)
    is_accurate = error <= relative * value + query.absolute_error
    return Estimate(*np.where(is_accurate, [value, error], nan))
