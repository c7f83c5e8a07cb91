"""The compiled core of the resolvent: the solution of D u″ + A u′ = (s + r) u that fits an end.

The side is cut into steps. A transfer matrix takes u and the flux at a step's outer edge to the
state at its inner edge. Its entries are power series in s with positive coefficients, so a small s
or a high barrier loses no digits (the spectral parameter power series of Kravchenko and Porter,
2010). Steeply downhill, one long step takes the place of many.

A first pass goes outwards until what lies beyond can no longer matter, and a second comes back, in
the direction that is stable. They share this file with the steps for the sake of Numba's cache.
"""

import math
from math import nan
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from resetting.numerics.arrays import Array, Arrays
from resetting.numerics.chebyshev import Basis
from resetting.numerics.compiling import inline, kernel
from resetting.theory.engines.diffusion.equation import (
    FLUX,
    MASS,
    RESETS,
    FarEnd,
    PanelCoefficients,
    U,
)

# A step has Radau's nodes, of which the first is its inner edge.
_SIZE = 16
_RADAU = Basis(np.append(-1, legendre.legroots([0] * (_SIZE - 1) + [1, 1])[1:]))
_NODES = (_RADAU.nodes + 1) / 2
_WEIGHTS = _RADAU.weights
# From the values at the nodes, on the left: to their integral from each node to the outer edge, to
# their slopes, and to their values at the two edges and their mean.
_TO_OUTER_EDGE = _WEIGHTS[:, None] - _RADAU.to_integrals
_TO_SLOPES = _RADAU.to_slopes
_TO_SUMMARY = np.c_[np.eye(_SIZE, 1), _RADAU.to_series.sum(axis=1), _WEIGHTS]
# Across one step Φ rises by at most this much, and √(|s|/D) × its width is at most that.
_RISE = 3.0
_DECAY = 4.0
_MOST_TERMS = 18
_MOST_STEPS = 60_000
# Across a steep step its two solutions part by at least this exponent. The slow one changes by at
# most the second; or by the third where r varies, since it is then integrated over the nodes.
_PARTING = 60.0
_GROWTH = 100.0
_INTEGRABLE_GROWTH = 8.0
# The iteration for a smooth solution ends at this relative change.
_MOST_ITERATIONS = 30
_SETTLED = 1e-13
# Coefficients that change by less than this share are constant but for their rounding.
_UNIFORM = 3e-14
# The relative change of a result below which the rest of a side is left out.
_NEGLIGIBLE = 1e-17
# A solution is rescaled when it falls by so many e-foldings.
_RESCALED = 300.0


class TransferStep(NamedTuple):
    """`table` has the series in (s + `rate`) / `largest` of the eight entries of its matrix.

    That of a steep step has Φ′ × width, width²/D and r at its nodes; at one if they are constant.
    """

    table: Array
    is_steep: bool
    width: float
    growth: float  # e^ΔΦ
    rate: float
    largest: float


@inline
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@kernel
def _applied(matrix: Array, values: Array) -> Array:
    """The real `matrix` combines the rows of complex `values`."""
    return (matrix.T @ values.view(np.float64)).view(np.complex128)


@kernel
def _at_nodes(series: Array, first: float, share: float) -> Array:
    """Of a step that begins at `first` and takes this `share` of its panel."""
    terms = np.ones((series.shape[1], _SIZE))
    y = terms[1] = 2 * (first + share * _NODES) - 1
    for k in range(2, len(terms)):
        terms[k] = 2 * y * terms[k - 1] - terms[k - 2]
    return series @ terms


@kernel
def _series_step(
    rises: Array, times: Array, rates: Array, width: float, largest: float
) -> TransferStep:
    """With Φ = 0 at the outer edge, u = u₀ + ∫ e^Φ ∫ (s + r) u e^(−Φ)/D, both from that edge."""
    scale = np.exp(-(rises @ _TO_OUTER_EDGE))
    mass = times / scale
    rate = rates.min()
    excess = rates - rate
    green = ((_TO_OUTER_EDGE.T * mass).T * scale) @ _TO_OUTER_EDGE
    # The terms fall as those of cosh √size.
    count = 2
    size = largest * times.max()
    term = 1.0
    while count < _MOST_TERMS and term > _NEGLIGIBLE / 10:
        term *= size / ((2 * count - 2) * (2 * count - 1))
        count += 1
    terms = np.ones((count, 2, _SIZE))
    terms[0, FLUX] = width * (scale @ _TO_OUTER_EDGE)
    if excess.any():
        with_resets = np.linalg.inv(np.eye(_SIZE) - (green.T * excess).T)
        terms[0] = terms[0] @ with_resets
        green = green @ with_resets
    green *= largest
    for k in range(1, count):
        np.dot(terms[k - 1], green, terms[k])
    to_state = np.zeros((4, _SIZE))
    held = to_state[MASS] = _WEIGHTS * mass / width
    to_state[FLUX] = held * excess
    to_state[RESETS] = held * rates
    growth = to_state[U, 0] = 1 / scale[0]
    series = (terms.reshape(-1, _SIZE) @ to_state.T).reshape(count, 2, 4)
    # The flux gains what is lost within the step.
    series[1:, :, FLUX] += largest * series[:-1, :, MASS]
    series[0, FLUX, FLUX] += 1
    return TransferStep(series.reshape(count, 8), False, width, growth, rate, largest)


@kernel
def _next_step(
    field: PanelCoefficients, panel: int, offset: float, stop: float, s: Array
) -> tuple[TransferStep, float]:
    """The longest that suits every s, and the offset of its end."""
    largest, least_sine = 1e-300, 1.0  # of |s + r|, and of its angle to the negative axis
    for each in s:
        shifted = each + field.least_rate[panel]
        largest = max(largest, abs(shifted) + field.rate_range[panel])
        if shifted.real <= 0:
            least_sine = min(least_sine, abs(each.imag) / abs(each))
    whole = field.widths[panel]
    D = field.least_D[panel]
    descent = field.gentlest_descent[panel]
    usual = min(_RISE / field.steepest[panel], _DECAY * math.sqrt(D / largest))
    growth = _INTEGRABLE_GROWTH if field.rate_range[panel] else _GROWTH
    steep = min(field.longest_steep_step[panel], growth * descent * D / largest, stop - offset)
    # |1 + 4sD/A²| is at least this. It vanishes at the turning point, where the two solutions meet.
    clearance = max(1 - 4 * largest / (descent * D * descent), least_sine)
    is_steep = steep * descent * clearance**1.5 >= _PARTING
    length = steep if is_steep else usual
    following = offset + length if length * (1 + 1e-13) < stop - offset else stop
    width = following - offset
    table = _at_nodes(field.series[panel], offset / whole, width / whole)
    rises = table[0] = table[0] * width
    times = table[1] = np.exp(2 * math.log(width) - table[1])
    rates = table[2] = np.maximum(table[2], 0.0)
    if not is_steep:
        return _series_step(rises, times, rates, width, largest), following
    growth = math.exp(rises @ _WEIGHTS)
    if np.ptp(times) / times[0] - np.ptp(rises) / rises[0] < _UNIFORM and not np.ptp(rates):
        table = table[:, :1].copy()
    return TransferStep(table, True, width, growth, rates[-1], largest), following


@kernel
def _smooth(source: Array, pace: Array, square: float) -> Array:
    """The y, by node and s, with y′ + pace y + square y² = source that has no thin layer.

    It is found by Newton's steps with y′ held fixed.
    """
    y = source / pace
    y = 2 * y / (1 + np.sqrt(1 + 4 * square * y / pace))
    for _ in range(_MOST_ITERATIONS * (len(y) > 1)):
        slopes = _applied(_TO_SLOPES, y - y[0])
        change = (slopes + (pace + square * y) * y - source) / (pace + 2 * square * y)
        y = y - change
        if (np.abs(change) <= _SETTLED * np.abs(y[0])).all():
            break
    return y


@kernel
def _summary(values: Array) -> Array:
    """At the two edges, and the mean."""
    return _applied(_TO_SUMMARY if len(values) > 1 else np.ones((1, 3)), values)


@kernel
def _steep_matrices(step: TransferStep, s: Array) -> Array:
    """From the slow solution, which follows the drift. The other dies at once.

    With g = −Φ′, its w = u′/u solves w′ + g w + w² = (s + r)/D, and is smooth on the scale 1/g. So
    is y = u² e^(−Φ) ∫ e^Φ/u², which gives the other. The integral of a weight × the density follows
    by Green's identity from the smooth z with z′ + (g + w) z = weight / D.
    """
    rises, times, rates = step.table.reshape(3, -1, 1) + np.zeros_like(s)
    w = _smooth((s + rates) * times, -rises, 1.0)
    w_in, w_out, growth = _summary(w)
    half = np.exp(growth / 2)
    resistance = half * half * _smooth(-np.ones_like(w), rises - 2 * w, 0.0)[0]
    out = np.empty((2, 4, s.size), np.complex128)
    out[FLUX, U] = resistance * step.width
    out[U, U] = resistance * w_out + step.growth
    out[FLUX, FLUX] = half * half - w_in * resistance
    out[U, FLUX] = out[FLUX, FLUX] * w_out / step.width
    for row in (MASS, RESETS):
        weight = np.ones_like(w) if row == MASS else rates.copy()
        if np.ptp(step.table[2]):
            z = _smooth(weight * times, w - rises, 0.0)
            total = _summary(z * np.exp(_applied(_TO_OUTER_EDGE, w)))[2]
        else:
            z = weight * w / (s + step.rate)
            total = weight[0] * 2 * half * np.sinh(growth / 2) / (s + step.rate)
        z_in, z_out, _ = _summary(z)
        out[FLUX, row] = total - z_in * resistance
        out[U, row] = (z_out + w_out * out[FLUX, row]) / step.width
    return out


@kernel
def _matrices(step: TransferStep, s: Array) -> Array:
    """By the U or FLUX at the outer edge, by the row of the state at the inner edge, and by s."""
    if step.is_steep:
        return _steep_matrices(step, s)
    z = (s + step.rate) * (1 / step.largest)
    powers = np.ones((len(step.table), s.size), np.complex128)
    for k in range(1, len(powers)):
        np.multiply(powers[k - 1], z, powers[k])
    return _applied(step.table, powers).reshape(2, 4, s.size)


@kernel
def _outwards(
    field: PanelCoefficients, places: Array, s: Array, needed: Array, least: float
) -> tuple[list[TransferStep], list[int], Array, Array, bool]:
    """The steps; the edge of each place that they pass; by s, how many of them it needs and the
    error of that cut; and whether they reach the side's end.

    Each s has to get past its first `needed` places and to where resets begin, unless the solution
    falls to the share `least` on the way. From there on, its error is the relative change of u′/u
    from an absorbing to a reflecting end at the cut: there, or where the rate last changes.
    """
    steps: list[TransferStep] = []
    edges = [0]
    # Of the matrices so far: the four entries, the root of the determinant, and 1, in one unit.
    identity = np.array([1, 0, 0, 1, 1, 1 + 0j])
    products = identity + np.zeros((s.size, 1))
    depth = np.zeros(s.size, np.int64)
    cut_error = np.ones(s.size)
    was_short, is_live = np.ones((2, s.size), np.bool_)
    panel: Any = np.intp(0)  # for a literal 0, Numba would compile the steps once more
    offset = fastest = rate_range = 0.0
    while True:
        next_panel, next_offset = places[len(edges)]
        if (next_panel, next_offset) <= (panel, offset):
            edges.append(len(steps))
            continue
        live = np.flatnonzero(is_live)
        if panel == field.widths.size or len(steps) == _MOST_STEPS or not live.size:
            return steps, edges, depth, cut_error, panel == field.widths.size
        stop = next_offset if next_panel == panel else field.widths[panel]
        step, offset = _next_step(field, panel, offset, stop, s[live])
        steps.append(step)
        matrices = _matrices(step, s[live])
        fastest = max(fastest, step.rate)
        # The flux here decides how the paths are shared between the last rate and the others.
        has_settled = rate_range > 0 and not field.later_rate_range[panel]
        rate_range = field.later_rate_range[panel]
        later_rate = field.later_least_rate[panel]
        for i, n in enumerate(live):
            is_short = len(edges) < needed[n] or panel < field.first_resets
            if has_settled or was_short[n] != is_short:
                products[n] = identity
                was_short[n] = is_short
            a = matrices[FLUX, FLUX, i]
            b = matrices[FLUX, U, i]
            c = matrices[U, FLUX, i]
            d = matrices[U, U, i]
            p, q, r, t, root, unit = products[n]
            p, q, r, t = a * p + b * r, a * q + b * t, c * p + d * r, c * q + d * t
            shrink = 1 / max(_size(p), _size(t))
            for k, entry in enumerate((p, q, r, t, root * math.sqrt(step.growth), unit)):
                products[n, k] = entry * shrink
            depth[n] += 1
            error = root.real**2 * step.growth / (_size(q) * _size(r))
            if rate_range:  # the share 1/p goes on, to be reset at another rate than here
                change = min(rate_range / _size(s[n] + step.rate), 1.0)
                error = max(change * unit.real / _size(p), error)
            # What gets to slower resets stays for longer, and so counts for more.
            error *= max((_size(s[n]) + fastest) / (_size(s[n]) + later_rate), 1.0)
            is_left_out = unit.real * shrink < least if is_short else not error >= _NEGLIGIBLE
            cut_error[n] = 0.0 if is_left_out else 1.0 if is_short else min(error, 1.0)
            if s[n].imag == 0 and q.real < 0:
                cut_error[n] = nan
            is_live[n] = cut_error[n] > 0 and not (rate_range and unit.real > 1e200)
        if offset == field.widths[panel]:
            panel = panel + 1
            offset = 0.0


@kernel
def transfer(
    field: PanelCoefficients, end: FarEnd, places: Array, s: Array, needed: Array, least: float
) -> Arrays:
    """The `places` are pairs of a panel and an offset, from the side's beginning to infinity.

    The other arguments are those of `_outwards`. The results are a plain tuple, since Numba crashes
    if it is interrupted while it returns a named one:

    - the states, by row, place and s. Each place has a unit of its own;
    - the ratios of that unit to the one of the place before, but for the factor e^exponent;
    - those exponents;
    - by s, the relative error of the cut. It is NaN for a real s left of the spectrum's edge.
    """
    steps, edges, depth, cut_error, is_at_end = _outwards(field, places, s, needed, least)
    states = np.zeros((4, len(places), s.size), np.complex128)
    ratios = np.ones_like(states[U])
    exponents = np.zeros(states[U].shape)
    state = np.zeros_like(states[:, 0])
    for edge in range(len(steps), -1, -1):
        is_last = is_at_end and edge == len(steps)
        rate = end.rate if is_last else steps[edge - 1].rate
        for n in np.flatnonzero(depth == edge):
            loss = s[n] + rate
            if is_last and not end.is_open:
                cut_error[n] *= 0
                mass = end.mass + 0j
                state[:, n] = end.u + 0j, end.flux + loss * mass, mass, rate * mass
            else:  # what goes on stays, until it is reset
                state[:, n] = 0j, 1 + 0j, 1 / loss, rate / loss
        while edges and edges[-1] == edge:
            edges.pop()
            states[:, len(edges)] = state
            if is_last and end.flux and edges:  # the gap's own mass does not reach the target
                states[FLUX, len(edges)] = end.flux
        if not edge:
            break
        live = np.flatnonzero(depth >= edge)
        point = len(edges)
        matrices = _matrices(steps[edge - 1], s[live])
        for i, n in enumerate(live):
            u = state[U, n]
            flux = state[FLUX, n]
            shrink = 1 / (matrices[U, U, i] * u + matrices[FLUX, U, i] * flux)
            # With u exactly 1, a tiny imaginary part keeps its digits, as a complex step needs.
            state[U, n] = 1
            state[FLUX, n] = 0
            for row in (FLUX, MASS, RESETS):
                gain = matrices[U, row, i] * u + matrices[FLUX, row, i] * flux
                state[row, n] = (state[row, n] + gain) * shrink
            if s[n].imag == 0 and shrink.real < 0:
                cut_error[n] = nan
            ratios[point, n] *= shrink
            if _size(ratios[point, n]) < math.exp(-_RESCALED):
                ratios[point, n] *= math.exp(_RESCALED)
                exponents[point, n] -= _RESCALED
    ratios[0] = 1 / state[U]
    return states[:, :-1], ratios[:-1], exponents[:-1], cut_error
