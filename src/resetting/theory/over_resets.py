"""Integrals over the place and the time of an attempt: of where it is, and of where it is reset."""

from functools import cache, lru_cache, partial
from math import inf
from typing import Any

import numpy as np

from resetting.model.positions import mean_place
from resetting.model.propagator import times_density
from resetting.numerics.arrays import EMPTY, ZERO, Array, ArrayFunction, as_rows, finite_or_zero
from resetting.numerics.chebyshev import Basis
from resetting.numerics.groups import in_chunks
from resetting.numerics.line import over_line
from resetting.numerics.measure import Measure, OfTime, damping
from resetting.numerics.panels import ORDER, Piecewise, TooFineError
from resetting.numerics.quadrature import is_on_a_vertical_line
from resetting.theory.attempt import Attempt, Weight
from resetting.theory.estimate import Estimate, exact

# Places that share one quadrature. They are fewer if each may have a jump at a time of its own: for
# a density that is an integral over the starts, and for one in closed form.
_PLACES_AT_ONCE = 128
_JUMPS_AT_ONCE = (6, 16)
# This share of the surviving paths is added to a bin's and taken off again, so that a quadrature
# does not chase its rounding.
_PEDESTAL = 1e-3
# On a vertical line, the absolute error that is good enough: of the first terms, and the most by
# which that of later ones may exceed it.
_FLOOR = 3e-13
_MOST_SLACK = 200
# Of the difference between the weights at two places.
_ROUNDING = 1e-14
# The same, where a density of x_reset is interpolated between nodes.
_INTERPOLATED = 1e-9
# A flux that takes an integral over time is followed for fewer octaves. Farther out than the
# second, a run-and-tumble particle's wave and its image cancel to their rounding.
_OCTAVES_IN_TIME = 28
_OCTAVES_OF_WAVES = 17
# Stands for s → 0 in a closed form.
_TINY = 1e-300
_GAUSS = Basis.gauss(ORDER)


def over_resets(
    attempt: Attempt,
    weight: Weight,
    s: Array = ZERO,
    factor: OfTime = np.ones_like,
    kinks: Array = EMPTY,
    is_joint: bool = False,
) -> Estimate:
    """∫∫ (the flux of resets)(x, t) weight(x, t) factor(t) e^(−st) dx dt.

    A refractory period, a trip, a cost and a count are all such weights. The weight and the
    factor have an axis for s before that of x or t. The weight depends on x only if the
    delay does, or if it has `kinks` of its own. It then depends on t only if it `is_joint`.
    """
    if not (attempt.process.delay.needs_distance or kinks.size):
        return exact(attempt.reset_transform(s, partial(weight, 0.0)))
    if not s.any() and not attempt.clock.is_memoryless and attempt.roams_far:
        raise TooFineError(
            "with long or heavy-tailed reset times in a periodic force, a delay or a cost "
            "that depends on the distance would take many minutes; add a wall, or use "
            "resetting.simulate"
        )
    # Only the excess over the weight at the start is integrated over x. So paths that have hardly
    # moved are counted exactly, however narrow their peak is.
    centre = mean_place(attempt.start)
    is_vertical = is_on_a_vertical_line(s)
    if is_joint:
        at_centre = attempt.reset_transform(s, partial(weight, centre))

        def here_and_at_the_centre(x: Array, t: Array) -> Array:
            """They share a quadrature, which on their difference would chase the rounding."""
            return as_rows(weight(x, t), weight(centre + 0 * x[:1], t))

        def excess(x: Array) -> Array:
            return np.subtract(*_resets_at(attempt, x, s, weight=here_and_at_the_centre))
    else:
        usual = weight(np.array([centre]), 1.0)
        flux = _flux(attempt, s, factor)
        at_centre = attempt.reset_transform(s, factor) * usual[..., 0]
        # On a vertical line a weight is bounded, so a flux that underflows does no harm.
        times = np.multiply if is_vertical else times_density

        def excess(x: Array) -> Array:
            return times(weight(x, 1.0) - usual, flux(x))

    floor = (_INTERPOLATED if attempt.delay.is_interpolated else _ROUNDING) * abs(at_centre)
    if is_vertical:  # after many cycles, each one's error adds up
        share = min(s.real[0] * attempt.process.scales.usual_time, 1)
        floor = floor + _FLOOR * share * np.minimum(abs(s) / s.real, _MOST_SLACK)
    free = attempt.propagator
    atoms = attempt.clock.measure()
    ages = atoms.times
    earliest = 1 / abs(s).max() if s.any() and attempt.resetting.densities else inf
    line = attempt.line(earliest, np.r_[attempt.delay.kinks(), kinks, free.landmarks_at(ages)])
    if is_joint or factor is not np.ones_like or not attempt.clock.is_memoryless:
        has_waves = attempt.process.motion.has_point_masses
        line = line._replace(octaves=_OCTAVES_OF_WAVES if has_waves else _OCTAVES_IN_TIME)
    value, error, _ = over_line(excess, line, floor)
    for places, masses in zip(*free.masses(ages), strict=True):  # of ballistic paths
        change = weight(places, ages) - weight(centre, ages)
        damped = damping(s, ages) * factor(ages)
        value = value + (change * damped) @ (masses * atoms.masses)
    return Estimate(at_centre + value, error)


def mean_over_resets(attempt: Attempt, *arguments: Any, **options: Any) -> Array:
    """The value of `over_resets`, whose error shows under a perturbed accuracy."""
    value, error = over_resets(attempt, *arguments, **options)
    return attempt.accuracy.perturb(value, finite_or_zero(error / abs(value)))


def occupation(attempt: Attempt, x: Array, s: Array = ZERO) -> Array:
    """∫ e^(−st) F(t) p(x, t) dt, by s and x. At s = 0 it is the time spent at x."""
    closed = _resolvent(attempt, x, s)
    return _in_time(attempt, x, s, attempt.waiting) if closed is None else closed


def time_in_bin(attempt: Attempt, low: Array, high: Array, s: Array = ZERO) -> Array:
    """The same for [low, high), to an absolute error."""
    free = attempt.propagator
    waiting = attempt.waiting
    rate = attempt.clock.constant_rate
    if not waiting.densities:  # it is reset at once
        return np.zeros((s.size, low.size))
    is_steady = not s.any() and rate is not None
    if is_steady and (closed := free.bin_transform(low, high, rate)) is not None:
        return closed[None]

    def at(bins: Array) -> Array:
        def inside(t: Array) -> Array:
            shares = np.insert(free.probability(*bins[..., None], t), 0, 0, axis=0)
            return shares + _PEDESTAL * attempt.exit_time.sf(t)

        breakpoints = np.append(free.break_points(bins[np.isfinite(bins)]), attempt.break_points())
        found = waiting.laplace(s, inside, breakpoints=breakpoints)
        return found[:, 1:] - found[:, :1]

    return in_chunks(at, as_rows(low, high), _PLACES_AT_ONCE)


def _resets_at(attempt: Attempt, x: Array, s: Array, **options: Any) -> Array:
    """`_in_time` for the flux of resets."""
    found = _in_time(attempt, x, s, attempt.resetting, **options)
    return found * (attempt.killing or np.ones_like)(x)


def _flux(attempt: Attempt, s: Array, factor: OfTime) -> ArrayFunction:
    """x ↦ ∫ (the flux of resets)(x, t) factor(t) e^(−st) dt."""
    in_time = partial(_resets_at, attempt, s=s, factor=factor)

    @cache
    def on_cells() -> Piecewise:
        cells = _cells(attempt, s.real[0])
        values = in_time(_GAUSS.between(cells).ravel())
        return Piecewise(cells, values.reshape(*values.shape[:-1], -1, ORDER) @ _GAUSS.to_series)

    def at(x: Array) -> Array:
        if factor is np.ones_like and (closed := _resolvent(attempt, x, s)) is not None:
            return closed * (attempt.killing(x) if attempt.killing else attempt.clock.constant_rate)
        if not is_on_a_vertical_line(s) or attempt.process.motion.has_point_masses:
            return in_time(x)
        # The waves of a delay need many more places than the flux itself does.
        return on_cells()(x)

    return at


@lru_cache
def _cells(attempt: Attempt, damping: float) -> Array:
    """On each, the flux of resets is a polynomial in x. A vertical line leaves out late resets."""
    line = attempt.line()
    s = damping * np.array([1, 1 + 1j])
    scale = line.scale / (8 if attempt.resetting.densities else 1)
    line = line._replace(scale=scale, octaves=_OCTAVES_IN_TIME)
    return over_line(
        lambda x: _resets_at(attempt, x, s) * (x - line.centre), line, _FLOOR * scale, True
    ).edges


def _resolvent(attempt: Attempt, x: Array, s: Array) -> Array | None:
    """Under exponential resets, the engine's at s + r, as in eq:p_Laplace_Poissonian."""
    if (rate := attempt.clock.constant_rate) is None:
        return None
    return attempt.engine.in_frequency.transform(x, (rate + s + _TINY * (rate + s == 0))[:, None])


def _in_time(
    attempt: Attempt,
    x: Array,
    s: Array,
    measure: Measure,
    weight: Weight | None = None,
    factor: OfTime = np.ones_like,
) -> Array:
    """The integral of p(x, t) weight(x, t) factor(t) e^(−st) over a measure of t."""
    free = attempt.propagator
    spread = Measure(densities=measure.densities)

    def at(x: Array) -> Array:
        def weighed(t: Array, density: Array) -> Array:
            product = density * (damping(s, t) * factor(t))[..., None, :]
            return np.where(density > 0, product * (weight(x[:, None], t) if weight else 1), 0)

        def visits(t: Array) -> Array:
            return free.density(x[:, None], t)

        total = np.zeros((s.size, x.size))
        if measure.times.size:
            total = weighed(measure.times, free.snapshots(x, measure.times)) @ measure.masses
        if not spread.densities:
            return total
        for ages, times in zip(*free.fronts(x), strict=True):
            passing = times * spread.pdf(ages)
            damped = damping(s, ages) * factor(ages) * (weight(x, ages) if weight else 1)
            total = total + np.where(passing > 0, passing * damped, 0)
        breakpoints = np.append(free.break_points(x), free.arrival(x))
        if weight:
            return total + spread.expect(lambda t: weighed(t, visits(t)), breakpoints)
        return total + spread.laplace(s, visits, factor, breakpoints, attempt.stretch)

    is_exact = attempt.engine.features.is_exact
    may_jump = attempt.process.motion.has_point_masses or (weight and is_exact)
    count = _JUMPS_AT_ONCE[is_exact] if may_jump else _PLACES_AT_ONCE
    count *= 1 if measure.densities else 50
    return in_chunks(at, x, count)
