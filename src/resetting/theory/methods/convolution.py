"""The sum over the pathways in time, for any distributions and any motion.

What shows at time t is what one cycle shows at its age, summed over when that cycle began:
g₀(t) + ∫ renewals(τ) g(t − τ) dτ. That is eq:pn with eq:pndiff_convolution and
eq:pnrefr_convolution. The error is the change between two resolutions, of which the coarser
also carries the error of the free motion.
"""

from functools import cache
from math import inf
from typing import Any

import numpy as np

from resetting.model.normal_form import Process
from resetting.model.process import SIMULTANEOUS
from resetting.numerics import renewal
from resetting.numerics.arrays import Array, ArrayPair, as_rows, finite_or_zero
from resetting.numerics.convolution import Convolver, MeasureTable, Resolution
from resetting.numerics.groups import chunks, members
from resetting.numerics.panels import Piecewise, TooFineError
from resetting.numerics.special import special
from resetting.numerics.warning import warn
from resetting.theory.accuracy import takes_fourier_series, tolerance
from resetting.theory.attempt import Attempt
from resetting.theory.dispatch import hits_on_atoms
from resetting.theory.estimate import Estimate
from resetting.theory.kernel import RenewalKernel
from resetting.theory.methods.cycle import CUMULATIVE, WITH_THE_DELAY, Cycle
from resetting.theory.methods.query import JUST_AFTER, Query, distinct_places, unsolved

_USUAL = Resolution(1e-10, 1e-17, 4.0)
# Later rounds are for values so small that they fall through the floor of the one before.
ROUNDS = (
    (Resolution(1e-8, 1e-14, 3.3), _USUAL),
    (Resolution(1e-9, 1e-37, 3.3, span=1e4), Resolution(1e-10, 1e-40, 4.0, span=1e4)),
    (Resolution(1e-9, 1e-102, 3.3, span=1e4), Resolution(1e-10, 1e-105, 4.0, span=1e4)),
)
# Of a time and a renewal before it.
_PAIRS_AT_ONCE = 2**18
_PLACES_AT_ONCE = 128


def solve(query: Query, t: Array, places: Array) -> Estimate:
    """Times that fail together are tried apart, so that one hard time costs no other."""
    try:
        return _solve_in_rounds(query, t, places)
    except TooFineError as failure:
        distinct = np.unique(t)
        reach = failure.reach
        is_settled = reach is not None or distinct.size == 1
        if failure.is_final or (is_settled and not query.allows_gaps):
            raise
    found = value, error = unsolved(t)
    early = t < distinct[distinct.size // 2]
    for rows in [early, ~early] if reach is None else [t < min(reach, distinct[-1])]:
        if rows.any() and distinct.size > 1:
            value[rows], error[rows] = solve(query, t[rows], places[:, rows])
    return found


def _solve_in_rounds(query: Query, t: Array, places: Array) -> Estimate:
    kernel = query.kernel
    rows = np.arange(t.size)
    solve_once = _on_lattice if kernel.period else _summed
    found = value, error = unsolved(t)
    for rough, fine in ROUNDS:
        try:
            other, _ = solve_once(query.perturbed, t[rows], places[:, rows], rough)
            own, stated = solve_once(query, t[rows], places[:, rows], fine)
        except TooFineError:
            if fine is _USUAL:
                raise
            break
        value[rows] = np.maximum(own, 0)
        error[rows] = np.where(own == other, 0, abs(own - other)) + stated
        missed = found.relative_error(kernel.features.negligible) > tolerance(kernel).relative / 10
        if not (rows := np.flatnonzero(missed & (error > query.absolute_error))).size:
            break
    return found


def _cycles(kernel: RenewalKernel, t: Array, resolution: Resolution = _USUAL) -> list[Cycle]:
    """The first and each later one, for those times."""
    convolver = Convolver(t.max() * (1 + 1e-9) or 1.0, resolution)
    earliest = t[t > 0].min(initial=convolver.horizon)
    cycle_of = cache(lambda attempt: Cycle(attempt, convolver, earliest))
    return list(map(cycle_of, kernel.attempts))


def _summed(query: Query, t: Array, places: Array, resolution: Resolution) -> Array:
    process = query.process
    n = query.renewals
    first, later = _cycles(query.kernel, t, resolution)
    convolver = later.convolver
    found = value, error = np.zeros((2, t.size))
    if not n:
        # A renewal that has a time of its own counts from just before it, so its delay must too.
        value += query.quantity(first, t * (1 + SIMULTANEOUS * has_atoms(process)), *places)
        if query.quantity in WITH_THE_DELAY:
            error += resolution.floor * (t > process.scales.clock.support_start)
    is_early = process.initial_delay or process.recurs
    earliest = 0.0 if is_early else process.delay.shortest_cycle(process.scales.clock) * (n or 1)
    if n == 0 or t.max() * JUST_AFTER <= earliest:
        return found
    if n is None:
        terms = renewal.all_renewals(convolver, first.length, later.length)
        defect = renewal.conservation_defect(convolver, terms, first.length, later.length)
    else:
        terms = [renewal.nth_renewal(convolver, first.length, later.length, n)]
        defect = 0.0
    value += sum(_after_atoms(query, later, term, t, places) for term in terms)
    curves = [curve for term in terms for curve in term.curves]
    # If nothing is left of the renewals, they may have fallen through the floor.
    if (rows := t > earliest).any() and (curves or not terms[0].times.size):
        found[:, rows] += _after_curves(query, later, curves, t[rows], places[:, rows])
    defect += convolver.dropped * (1 + sum(curve.mass for curve in curves))
    error += defect * finite_or_zero(abs(value))
    return found


def fixed_beginnings(kernel: RenewalKernel, horizon: float) -> list[tuple[Attempt, float, float]]:
    """Each attempt that begins at a time with a probability of its own: that time, and that."""
    process = kernel.process
    cycles = first, later = _cycles(kernel, np.array([horizon]))
    found = [(first.attempt, 0.0, 1.0)]
    if not (kernel.renews and has_atoms(process)):
        return found
    if not takes_fourier_series(kernel):
        lengths = (cycle.length._replace(curves=()) for cycle in cycles)
        times, masses, _ = renewal.all_renewals(later.convolver, *lengths)[0]
        return found + [(later.attempt, *each) for each in zip(times, masses, strict=True)]
    # A delay by distance has a fixed length only after a straight run that ends at a fixed time.
    ends_straight = process.motion.has_point_masses and (first.resets.times < horizon).any()
    if ends_straight and process.refractory.after(1.0).point_masses():
        warn("point masses after a delay that depends on the distance are left out")
    return found


def has_atoms(process: Process) -> bool:
    """Whether a cycle's length may have any."""
    opening = process.initial_delay
    delay = process.delay.linear
    if process.recurs or (opening and opening.point_masses()):
        return True
    may_coincide = not delay or delay.law.point_masses()
    if process.killing:
        return bool(process.motion.step_time and may_coincide)
    return not delay or bool(process.clock.point_masses() and may_coincide)


def _after_atoms(query: Query, cycle: Cycle, term: MeasureTable, t: Array, places: Array) -> Array:
    """From the renewals that have a time of their own."""
    total = np.zeros(t.size)
    for some in chunks(term.times.size, _PAIRS_AT_ONCE // t.size + 1):
        ages = t[:, None] * JUST_AFTER - term.times[some]
        rows, columns = np.nonzero(ages >= 0)
        if rows.size:
            shown = query.quantity(cycle, _snapped(ages[rows, columns], t[rows]), *places[:, rows])
            total += np.bincount(rows, term.masses[some][columns] * shown, t.size)
    return total


def _after_curves(
    query: Query, cycle: Cycle, curves: list[Piecewise], t: Array, places: Array
) -> Array:
    """From the density of the renewals."""
    convolver = cycle.convolver
    distinct, (column, _) = distinct_places(places)
    rows = members(column)
    found = value, error = np.zeros((2, t.size))
    for chunk in chunks(len(rows), _PLACES_AT_ONCE):
        table = _tabulate(query, cycle, distinct[:, chunk], t.min())
        for series, own in zip(table.series, rows[chunk], strict=True):
            shown = Piecewise(table.edges, series)
            times = t[own]
            value[own] = sum(convolver.convolve_at(curve, shown, times) for curve in curves)
            for age, weight in cycle.impulses(query.quantity, *places[:, own[0]]):
                value[own] += weight * sum(curve(times - age) for curve in curves)
            # What renewals below the floor could add.
            upto = np.interp(times, shown.edges, abs(shown.cumulative))
            error[own] = convolver.resolution.floor * upto / times
    return found


def _tabulate(query: Query, cycle: Cycle, places: Array, first_time: float) -> Piecewise:
    """What one cycle shows at each place, by its age."""
    quantity = query.quantity
    convolver = cycle.convolver
    breakpoints = cycle.break_points
    if quantity in (Cycle.density, Cycle.scaled_density, Cycle.in_bin):
        positions = places.ravel() if quantity is Cycle.in_bin else places[0]
        free = cycle.attempt.propagator
        breakpoints = np.append(breakpoints, free.break_points(positions))
    usual = query.process.scales.usual_time
    size = 0.0
    if quantity is Cycle.in_bin:
        # Differences of probabilities carry rounding noise, which no refinement removes.
        noise = 1e-3 * query.absolute_error * min(usual, convolver.horizon)
        size = noise / convolver.resolution.floor
    elif quantity in WITH_THE_DELAY:
        # These are convolutions, which are known only down to the floor, however small they are.
        size = min(usual, first_time)
    return convolver.curve(
        lambda age: np.atleast_2d(quantity(cycle, age, *places[..., None])),
        breakpoints,
        convolver.horizon,
        relative_until=first_time,
        size=size,
    )


def _snapped(age: Array, t: Array) -> Array:
    """An age that only the margin for simultaneous times gives is 0."""
    return np.where(age < 2 * SIMULTANEOUS * t, 0, age)


def whole_periods(t: Array, period: Any) -> ArrayPair:
    """How many are over at each time, and the age of the next."""
    count, age = np.divmod(t * JUST_AFTER, period)
    return count, _snapped(age, t)


def _on_lattice(query: Query, t: Array, places: Array, resolution: Resolution) -> Array:
    """After n whole periods, Qⁿ times what the next cycle shows."""
    process = query.process
    period = query.kernel.period or inf
    time = process.clock.support_start  # of the reset
    count, age = whole_periods(t, period)
    if not hits_on_atoms(process):
        # Away from a jump that margin is taken back, since a far tail would feel it.
        clear = (age > 0) & (abs(age - time) > 2 * SIMULTANEOUS * t)
        age -= clear * SIMULTANEOUS * t
    first, later = _cycles(query.kernel, np.append(age, t.max()), resolution)
    value = query.quantity(first, age, *places)
    weight = 1.0
    if count.any():
        once, missed = (cycle.attempt.exit_time.sf(time) for cycle in (first, later))
        hit = later.attempt.exit_time.cdf(time)
        # A rare hit would be lost in the rounding of 1 − its probability.
        logs = special.xlog1py(count - 1, -hit) if hit < 0.5 else special.xlogy(count - 1, missed)
        weight = once * np.exp(logs)
        renewed = np.where(weight > 0, weight * query.quantity(later, age, *places), 0)
        if query.quantity is Cycle.completed:  # with the hits of all earlier cycles
            whole = [cycle.completed(time + 0 * t, *places) for cycle in (first, later)]
            renewed += whole[0] + once * whole[1] * np.where(hit > 0, -np.expm1(logs) / hit, 0)
        value = np.where(count == 0, value, renewed)
    if query.renewals is not None:
        value = np.where(count == query.renewals, value, 0.0)
    # So late, times that count as simultaneous span a good part of a period.
    is_blurred = (1e3 * SIMULTANEOUS * t > period) & (weight > 0)
    return as_rows(value, np.where(is_blurred & (query.quantity not in CUMULATIVE), inf, 0.0))


def first_cycle(query: Query, t: Array, places: Array) -> Array:
    """What shows before any renewal."""
    return query.quantity(_cycles(query.kernel, t)[0], t * JUST_AFTER, *places)
