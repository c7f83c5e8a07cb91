"""The general time-domain route: any laws, any motion.

What is seen at time t is what one cycle shows at its age, summed over when that cycle began:
seen₀(t) + ∫ renewals(τ) seen(t − τ) dτ. That is eq:pn with eq:pndiff_convolution and
eq:pnrefr_convolution. The error is the change between two resolutions, of which the coarser
also carries the error of the free motion.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from resetting.model.process import SIMULTANEOUS, Model
from resetting.numerics import mixed
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.chebyshev import gauss_rule
from resetting.numerics.convolution import NOTHING, Convolver, Resolution
from resetting.numerics.log_table import errors_added
from resetting.numerics.panels import Piecewise, TooFineError
from resetting.numerics.quadrature import FOLDS, chunks, transforms_on_a_line
from resetting.theory.accuracy import takes_fourier_series, tolerance
from resetting.theory.attempt import Attempt
from resetting.theory.dispatch import attempts_of, features_of, hits_on_atoms, is_periodic
from resetting.theory.estimate import Estimate
from resetting.theory.renewal.cycle import Cycle
from resetting.theory.renewal.late import Decay

# Later rounds are for values so small that they fall through the floor of the one before.
_ROUNDS = (
    (Resolution(1e-8, 1e-14, 3.3), Resolution(1e-10, 1e-17, 4.0)),
    (Resolution(1e-9, 1e-37, 3.3, span=1e4), Resolution(1e-10, 1e-40, 4.0, span=1e4)),
    (Resolution(1e-9, 1e-102, 3.3, span=1e4), Resolution(1e-10, 1e-105, 4.0, span=1e4)),
)
# The sum's rounding error for each cycle. After so many the slowest exponential may take over:
# for a probability of survival, and for all that still shows the rhythm of the cycles.
_ROUNDING = 2e-15
_MANY_CYCLES = 1e3
_SMOOTH_CYCLES = 1e6


@dataclass(frozen=True)
class Question:
    """`seen` is a method of `Cycle`; `renewals` keeps only pathways with that many."""

    model: Model
    seen: Callable[..., Array]
    renewals: int | None = None
    absolute_error: float = 0.0  # where this is enough, small values cost no second round
    allows_gaps: bool = False  # a time that cannot be solved is NaN, with an infinite error
    may_invert: bool = True  # a transform, where that is faster than the sum in time


def sum_in_time(question: Question, t: Array, places: Array) -> Estimate:
    """For a flat array of times. The rows of `places` are the further arguments of `seen`."""
    value, error = _at_late_times(question, t, places)
    if (early := np.isnan(value)).any():
        value[early], error[early] = _solve_what_can_be(question, t[early], places[:, early])
    return Estimate(value, error)


def _at_late_times(question: Question, t: Array, places: Array) -> Estimate:
    """NaN where the sum over the cycles is the better route."""
    model = question.model
    value, error = np.full(t.size, np.nan), np.full(t.size, np.inf)
    if (
        question.renewals is not None
        or not (model.completes and model.resets)
        or is_periodic(model)
    ):
        return Estimate(value, error)
    if not (t > _MANY_CYCLES * model.usual_phase.median_time()).any():
        return Estimate(value, error)
    with quiet():
        if (decay := Decay.of(model)) is None:
            return Estimate(value, error)
        cycles = decay.cycles(t)
        relative = decay.relative_error(t)
        if question.seen is Cycle.surviving:  # within a cycle it ripples by one hit
            relative += decay.transient * decay.hit
        elif question.seen is Cycle.completed:
            relative += decay.transient / np.minimum(cycles, 1 / decay.hit)
        else:
            is_on_a_lattice = _has_atoms(model) and bool(model.usual_phase.point_masses())
            relative[~decay.is_smooth(t) | (cycles < _SMOOTH_CYCLES) | is_on_a_lattice] = np.inf
        is_better = relative < np.maximum(tolerance(model) / 10, _ROUNDING * cycles)
        if (late := is_better & (cycles > _MANY_CYCLES)).any():
            asked = t[late], places[:, late]
            value[late] = _by_decay(question, decay, *asked, _ROUNDS[0][1])
            with errors_added():
                coarse = _by_decay(question, Decay.of(model) or decay, *asked, _ROUNDS[0][0])
            error[late] = np.abs(value[late] - coarse) + relative[late] * value[late]
    return Estimate(value, error)


def _by_decay(
    question: Question, decay: Decay, t: Array, places: Array, resolution: Resolution
) -> Array:
    """A e^(−λt) ∫ e^(λ age) seen(age) d age."""
    if question.seen is Cycle.surviving:
        return decay.renewals(t) * decay.hit / decay.rate
    horizon = min(float(t.min()) / 2, 1 / decay.rate)
    first, later = _cycles(question.model, Convolver(horizon, resolution), np.array([horizon]))
    if question.seen is Cycle.completed:
        once, again = (each.completed(np.full(t.size, horizon), *places) for each in (first, later))
        return once + again * decay.renewals_until(t)
    distinct, column = np.unique(places, axis=1, return_inverse=True)
    totals = []
    for chunk in chunks(distinct.shape[1], 128):
        seen = _tabulate_seen(question, later, distinct[:, chunk], decay.lengths[1])
        ages, weights = map(np.ravel, gauss_rule(seen.edges[:-1], seen.edges[1:]))
        for series, place in zip(seen.series, distinct[:, chunk].T, strict=True):
            at, masses = later.impulses(question.seen, *place)
            spread = Piecewise(seen.edges, series)(ages) * weights @ np.exp(decay.rate * ages)
            totals.append(spread + np.sum(masses * np.exp(decay.rate * at)))
    return decay.renewals(t) * np.array(totals)[column]


def _solve_what_can_be(question: Question, t: Array, places: Array) -> Estimate:
    """Times that fail together are tried apart, so that one hard time costs no other."""
    try:
        return _solve_in_rounds(question, t, places)
    except TooFineError as failure:
        distinct = np.unique(t)
        reach = failure.reach
        is_settled = reach is not None or distinct.size == 1
        if failure.is_final or (is_settled and not question.allows_gaps):
            raise
    value, error = np.full(t.size, np.nan), np.full(t.size, np.inf)
    early = t < distinct[distinct.size // 2]
    for rows in [early, ~early] if reach is None else [t < min(reach, distinct[-1])]:
        if rows.any() and distinct.size > 1:
            value[rows], error[rows] = _solve_what_can_be(question, t[rows], places[:, rows])
    return Estimate(value, error)


def _solve_in_rounds(question: Question, t: Array, places: Array) -> Estimate:
    value, error = np.zeros(t.size), np.full(t.size, np.inf)
    open_points = np.arange(t.size)
    for pair in _ROUNDS:
        if not open_points.size:
            break
        try:
            with quiet():
                asked = question, t[open_points], places[:, open_points]
                with errors_added():
                    coarse = _solve_once(*asked, pair[0])
                fine = _solve_once(*asked, pair[1])
                change = np.where(fine.value == coarse.value, 0, np.abs(fine.value - coarse.value))
        except TooFineError:
            if pair is _ROUNDS[0]:
                raise
            break
        value[open_points] = np.maximum(fine.value, 0)
        error[open_points] = change + fine.error
        least = features_of(question.model).negligible
        missed = Estimate(value, error).relative_error(least) > tolerance(question.model) / 10
        open_points = np.flatnonzero(missed & (error > question.absolute_error))
    return Estimate(value, error)


def _solve_once(question: Question, t: Array, places: Array, resolution: Resolution) -> Estimate:
    model = question.model
    n = question.renewals
    convolver = Convolver(float(t.max()) * (1 + 1e-9) or 1.0, resolution)
    if is_periodic(model):
        return _on_lattice(question, t, places, convolver)
    first, later = _cycles(model, convolver, t)
    value, error = np.zeros(t.size), np.zeros(t.size)
    if not n:
        # A renewal that has a time of its own counts from just before it, so its rest must too.
        value += question.seen(first, t * (1 + SIMULTANEOUS * _has_atoms(model)), *places)
        if question.seen in (Cycle.resting, Cycle.surviving):
            error += resolution.floor * (t > model.usual_phase.support[0])
    earliest = 0.0 if model.opening_rest else model.rest.shortest_cycle(model.usual_phase)
    renewed = t > earliest * (n or 1)
    if n == 0 or not (t * (1 + SIMULTANEOUS) > earliest * (n or 1)).any():
        return Estimate(value, error)
    if n is None:
        atoms, terms, defect = mixed.all_renewals(convolver, first.length, later.length)
    else:
        atoms = mixed.nth_renewal(convolver, first.length, later.length, n)
        defect = 0.0
        terms = [atoms.curve] if isinstance(atoms.curve, Piecewise) else []
    value += _after_atoms(question, later, atoms, t, places)
    if renewed.any() and (terms or not atoms.times.size):
        part = _after_renewal(question, later, terms, t[renewed], places[:, renewed])
        value[renewed] += part.value
        error[renewed] += part.error
    defect += _dropped(model, convolver, terms)
    return Estimate(value, error + defect * np.nan_to_num(np.abs(value), posinf=0))


def fixed_beginnings(model: Model, horizon: float) -> list[tuple[Attempt, float, float]]:
    """Each attempt that begins at a time with a probability of its own: that time, and that."""
    convolver = Convolver(horizon * (1 + 1e-9) or 1.0, _ROUNDS[0][1])
    first, later = _cycles(model, convolver, np.array([horizon]))
    found = [(first.attempt, 0.0, 1.0)]
    # After a trip of random length, no later attempt begins at a fixed time.
    if model.renews and not takes_fourier_series(model) and _has_atoms(model):
        lengths = (replace(cycle.length, curve=NOTHING) for cycle in (first, later))
        atoms = mixed.all_renewals(convolver, *lengths)[0]
        found += [(later.attempt, *each) for each in zip(atoms.times, atoms.masses, strict=True)]
    return found


def _cycles(model: Model, convolver: Convolver, t: Array) -> tuple[Cycle, Cycle]:
    """The first, and each later one."""
    earliest = float(t[t > 0].min(initial=convolver.horizon))
    first, later = attempts_of(model)
    cycle = Cycle(later, convolver, earliest)
    return cycle if first is later else Cycle(first, convolver, earliest), cycle


def _has_atoms(model: Model) -> bool:
    """Whether a cycle's length may have any."""
    if model.opening_rest and model.opening_rest.point_masses():
        return True
    if model.reset_rate is not None and not model.motion.step_time:
        return False
    if not (rest := model.rest.linear):
        return True
    laws = [rest.law] if model.reset_rate else [model.phase, rest.law]
    return all(any(law.is_atom for _, law in each.parts()) for each in laws)


def _after_atoms(
    question: Question, cycle: Cycle, atoms: mixed.Mixed, t: Array, places: Array
) -> Array:
    """From the renewals that have a time of their own."""
    total = np.zeros(t.size)
    for time, mass in zip(atoms.times, atoms.masses, strict=True):
        age = t * (1 + SIMULTANEOUS) - time
        rows = np.flatnonzero(age >= 0)
        age = np.where(age < 2 * SIMULTANEOUS * t, 0, age)[rows]
        total[rows] += mass * question.seen(cycle, age, *places[:, rows])
    return total


def _dropped(model: Model, convolver: Convolver, terms: list[Piecewise]) -> float:
    """Weight within rounding of a singularity, which both resolutions miss alike."""
    each_cycle = convolver.dropped
    linear = model.rest.linear
    for _, law in model.phase.parts() + (linear.law.parts() if linear else []):
        if isinstance(held := convolver.of_law(law, np.ones_like, np.empty(0)), Piecewise):
            each_cycle += abs(held.mass - float(law.cdf(np.array(held.delay + held.edges[-1]))))
    return each_cycle * (1 + sum(term.mass for term in terms))


def _after_renewal(
    question: Question, cycle: Cycle, terms: list[Piecewise], t: Array, places: Array
) -> Estimate:
    convolver = cycle.convolver
    distinct, column = np.unique(places, axis=1, return_inverse=True)
    rows = np.split(np.argsort(column), np.cumsum(np.bincount(column))[:-1])
    value, error = np.zeros(t.size), np.zeros(t.size)
    for chunk in chunks(len(rows), 128):
        seen = _tabulate_seen(question, cycle, distinct[:, chunk], float(t.min()))
        for series, masses, where in zip(seen.series, seen.masses, rows[chunk], strict=True):
            curve = Piecewise(seen.edges, series)
            value[where] = sum(convolver.convolve_at(term, curve, t[where]) for term in terms)
            for age, weight in zip(
                *cycle.impulses(question.seen, *places[:, where[0]]), strict=True
            ):
                value[where] += weight * sum(term(t[where] - age) for term in terms)
            # What renewals below the floor could add.
            upto = np.interp(t[where], seen.edges, np.append(0, np.cumsum(np.abs(masses))))
            error[where] = convolver.resolution.floor * upto / t[where]
    return Estimate(value, error)


def _tabulate_seen(question: Question, cycle: Cycle, places: Array, first_time: float) -> Piecewise:
    model = question.model
    convolver = cycle.convolver
    marks = cycle.break_points
    if places.size and question.seen not in (Cycle.hitting, Cycle.completed):
        positions = places[0] if question.seen is Cycle.scaled_density else places.ravel()
        marks = np.append(marks, cycle.attempt.engine.propagator.break_points(positions))

    def seen(age: Array) -> Array:
        return np.atleast_2d(question.seen(cycle, age, *places[:, :, None]))

    if question.seen is Cycle.in_bin:
        # Differences of probabilities carry rounding noise, which no refinement removes.
        floor = (
            1e-3 * question.absolute_error * min(model.usual_phase.median_time(), convolver.horizon)
        )
        convolver = Convolver(convolver.horizon, replace(convolver.resolution, floor=floor))
        return convolver.curve(seen, marks, convolver.horizon)
    if question.seen in (Cycle.resting, Cycle.surviving):
        # These are convolutions, which are known only down to the floor, however small they are.
        floor = convolver.resolution.floor * min(first_time, model.usual_phase.median_time())
        return Convolver(convolver.horizon, replace(convolver.resolution, floor=floor)).curve(
            seen, marks, convolver.horizon
        )
    return convolver.curve(seen, marks, convolver.horizon, relative_until=first_time)


def _on_lattice(question: Question, t: Array, places: Array, convolver: Convolver) -> Estimate:
    """After n whole periods, Qⁿ times what the next cycle shows."""
    model = question.model
    period = model.rest.shortest_cycle(model.phase) if model.resets else np.inf
    count, age = np.divmod(t * (1 + SIMULTANEOUS), period)
    age[age < 2 * SIMULTANEOUS * t] = 0
    if not hits_on_atoms(model):
        # Away from a jump that margin is taken back, since a far tail would feel it.
        clear = (age > 0) & (np.abs(age - model.phase.support[0]) > 2 * SIMULTANEOUS * t)
        age -= clear * SIMULTANEOUS * t
    first, later = _cycles(model, convolver, age)
    phase = np.array(min(model.phase.support[0], convolver.horizon))
    repeats = np.maximum(count - 1, 0)
    missed = later.not_hit(phase) ** repeats
    if repeats.max(initial=0) > _MANY_CYCLES and model.completes and later.not_hit(phase) > 0.5:
        # A rare hit would be lost in the rounding of 1 − its probability.
        missed = np.exp(repeats * np.log1p(-later.completed(np.array([phase]))))
    weight = first.not_hit(phase) * missed
    renewed = np.where(weight > 0, weight * question.seen(later, age, *places), 0)
    if question.seen is Cycle.completed and model.resets:  # with the hits of all earlier cycles
        whole = [question.seen(cycle, np.full(t.shape, phase), *places) for cycle in (first, later)]
        hit = later.completed(np.array([phase]))
        tries = np.where(hit > 0, -np.expm1((count - 1) * np.log1p(-hit)) / hit, count - 1)
        renewed += whole[0] + first.not_hit(phase) * whole[1] * np.where(count > 1, tries, 0)
    value = np.where(count == 0, question.seen(first, age, *places), renewed)
    if question.renewals is not None:
        value = np.where(count == question.renewals, value, 0.0)
    # So late, times that count as simultaneous span a good part of a period.
    is_blurred = (SIMULTANEOUS * t > 1e-3 * period) & (weight > 0)
    is_cumulative = question.seen in (Cycle.surviving, Cycle.completed)
    return Estimate(value, np.where(is_blurred & (not is_cumulative), np.inf, 0.0))


def seen_in_a_cycle(question: Question, attempt: Attempt, places: Array, s: Array) -> Array:
    """The transform of what a moving particle shows, by place and by s on a vertical line."""
    cycle = Cycle(attempt, Convolver(FOLDS / s.real[0], _ROUNDS[0][1]), 0.0)
    rows = []
    for chunk in chunks(places.shape[1], 128):
        some = places[:, chunk]
        marks = [attempt.engine.propagator.break_points(some.ravel()), attempt.break_points()]

        def seen(age: Array, some: Array = some) -> Array:
            return question.seen(cycle, age, *some[:, :, None])

        marks.append(attempt.phase.break_points())
        rows.append(transforms_on_a_line(seen, np.concatenate(marks), s, 1e-13 / s.real[0]))
    impulses = [cycle.impulses(question.seen, *place) for place in places.T]
    return np.vstack(rows) + [weights @ np.exp(-np.outer(ages, s)) for ages, weights in impulses]
