"""Integrals along a line, of functions that may have kinks, waves and slow tails."""

import math
from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from resetting.numerics.arrays import Array, ArrayFunction, Interval, finite_or_zero
from resetting.numerics.chebyshev import Basis, gauss_rule, last_terms, panel_ends

_ORDER = 24
# From the values at Gauss' nodes to a Legendre series.
_TO_SERIES = np.linalg.inv(legendre.legvander(Basis.gauss(_ORDER).nodes, _ORDER - 1)).T
_TOLERANCE = 1e-12
# A rough cell is cut into thirds. Few that stay rough usually have a singularity at an edge.
_THIRDS = np.linspace(0, 1, 4)
_GRADED = np.array([0, 1, 5, 25, 62.5, 100, 120, 124, 125]) / 125
_FEW = 4
_MOST_CUTS = 40
_MOST_CELLS = 3000
# An octave that holds less than this share of the largest one does not matter.
_NEGLIGIBLE = 1e-15
# Beyond the last breakpoint so many octaves are tried at first, and then all up to the limit.
_NEAR_OCTAVES = 7
# The probes avoid round numbers, at all of which a periodic function may vanish.
_UNROUND = 2**-0.1
# The points through which a tail is continued: as shares of the distance, and in its logarithm.
_EVEN_STEP = 2e-3
_LOG_STEP = 0.3
_STENCIL = np.arange(-2, 1)
# An integrand that falls by less than this from one such point to the next does not converge.
_LEAST_DECAY = 1e-11


class Line(NamedTuple):
    """Between two `ends`, with features near `centre` that are at least `scale` wide."""

    centre: float
    ends: Interval
    scale: float
    breakpoints: Array
    octaves: int = 300  # so far from `scale` an open side is followed, and then continued


# The line that suits a given time.
LineAt = Callable[[float], Line]


class Integral(NamedTuple):
    value: Array
    error: Array
    edges: Array  # of the cells that resolve the function


def over_line(
    function: ArrayFunction,
    line: Line,
    floor: Any = 0.0,
    for_interpolation: bool = False,
) -> Integral:
    """Of a function with x as its last axis. It is inf where it diverges.

    The function is NaN where a factor of it has left the range of a float. If it still matters
    there, it is continued. `floor` is an absolute error that is good enough.
    """
    below, lowest, lower_tail = _side(function, line, -1, floor)
    above, highest, upper_tail = _side(function, line, 1, floor)
    edges = np.unique(np.r_[below, above, line.breakpoints.clip(below[-1], above[-1])])

    def within(x: Array) -> Array:
        values = function(x)
        return np.where((x > lowest) & (x < highest) & np.isfinite(values), values, 0)

    value, error, edges = _over_cells(within, edges, floor, 0.0 if for_interpolation else 1.5)
    for tail, its_error in (lower_tail, upper_tail):
        value = value + tail
        error = error + its_error.real
    return Integral(value, error, edges)


def _over_cells(function: ArrayFunction, edges: Array, floor: Any, gain: float) -> Integral:
    """Gauss' rule is exact to twice the degree, where the terms have fallen by a further `gain`."""
    low, high = panel_ends(edges)
    value = error = size = np.zeros(())
    for cuts in range(_MOST_CUTS + 1):
        widths = high - low
        x, weights = gauss_rule(low, high, _ORDER)
        values = function(x.ravel())
        values = values.reshape(*values.shape[:-1], *x.shape)
        series = values @ _TO_SERIES
        middle = last_terms(series[..., : _ORDER // 2])
        last = last_terms(series)
        errors = widths * last * np.fmin(last / middle, 1) ** gain
        parts = np.vecdot(weights, values)
        allowed = _TOLERANCE * (size + abs(parts).sum(axis=-1)) + floor
        is_rough = (errors > allowed[..., None]).reshape(-1, low.size).any(axis=0)
        is_rough &= widths > 1e-13 * abs(high)
        is_rough &= cuts < _MOST_CUTS and edges.size < _MOST_CELLS
        value = value + parts @ ~is_rough
        size = size + abs(parts) @ ~is_rough
        error = error + errors @ ~is_rough
        if not is_rough.any():
            break
        shares = _GRADED if cuts and is_rough.sum() <= _FEW else _THIRDS
        finer = low[is_rough] + shares[:, None] * widths[is_rough]
        low = finer[:-1].ravel()
        high = finer[1:].ravel()
        edges = np.append(edges, low)
    return Integral(value, error, np.unique(edges))


def _side(
    function: ArrayFunction, line: Line, direction: int, floor: Any
) -> tuple[Array, Array, Any]:
    """Edges from the centre outwards; where each row is cut; its integral beyond, with an error."""

    def outwards(distance: Array) -> Array:
        return function(line.centre + direction * distance)

    end = line.ends[direction > 0]
    room = abs(end - line.centre)
    breakpoints = direction * (line.breakpoints - line.centre)
    octaves = 2.0 ** np.arange(-2, line.octaves) * _UNROUND * 2.0 ** round(math.log2(line.scale))
    farthest = breakpoints.max(initial=0)
    near = 2**_NEAR_OCTAVES * breakpoints[breakpoints < room].max(initial=line.scale)
    if room <= near:
        edges = np.r_[line.centre, line.centre + direction * octaves[octaves < room], end]
        return edges, np.array(end), (0.0, 0.0)
    for reach in (near, room):
        probes = octaves[octaves < reach]
        sizes = abs(outwards(probes)) * probes
        is_sound = np.isfinite(sizes)
        sizes = finite_or_zero(sizes)
        least = _NEGLIGIBLE * sizes.max(axis=-1) + floor
        last = _last_true(sizes > least[..., None])
        if (last < probes.size - 1).all():
            break
    # A row that is 0 at every probe may still have a peak between two breakpoints.
    last = np.maximum(last, probes.searchsorted(farthest) - 1)
    outermost = probes[last]
    is_open = last == _last_true(is_sound)
    is_open &= _last_true(sizes > 0) > np.argmax(sizes > 0, axis=-1) + 2  # else it is a narrow peak
    is_open &= outermost > farthest  # else it may simply end there
    is_open &= (last < probes.size - 1) | (room > octaves[-1])
    cuts = np.where(is_open, outermost, np.minimum(2 * outermost, room))
    tail = np.zeros((2, *last.shape), complex)
    for cut in np.unique(cuts[is_open]):
        tail = np.where(is_open & (cuts == cut), _beyond(outwards, cut), tail)
    distances = np.r_[0, probes[probes < cuts.max()], cuts.max()]
    tail = tail if tail.imag.any() else tail.real
    return line.centre + direction * distances, line.centre + direction * cuts[..., None], tail


def _last_true(flags: Array) -> Array:
    return np.max(flags * np.arange(flags.shape[-1]), axis=-1)


def _beyond(function: ArrayFunction, cut: float) -> Array:
    """The integral and its error, as an exponential or as a power, whichever it is nearer to."""
    even = cut * (1 + _EVEN_STEP * _STENCIL)
    geometric = cut * np.exp(_LOG_STEP * _STENCIL)
    guesses = []
    for step, unit, values in (
        (_EVEN_STEP, cut, function(even)),
        (_LOG_STEP, 1, function(geometric) * geometric),
    ):
        earlier, decay = np.moveaxis(-np.log(values[..., 1:] / values[..., :-1] + 0j), -1, 0)
        tail = values[..., -1] * step * unit / decay
        change = abs(decay - earlier)
        error = abs(tail) * np.minimum(change / abs(decay) ** 2, 1) * (change > 1e-12)
        guesses.append((change / step**2, [np.where(decay.real > _LEAST_DECAY, tail, inf), error]))
    (one, exponential), (other, power) = guesses
    return np.where(one < other, exponential, power)
