"""The compiled loops of the walk."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from resetting.numerics.arrays import Array
from resetting.numerics.compiling import inline, kernel

# A table of times has polynomials of TERMS terms, two for each octave of a tail's probability.
TERMS = 8
OCTAVES = 44
PIECES = 2 * OCTAVES
# An interval is left at its lower end, at its upper end, or by a reset at a rate by position.
EXITS = 3
BY_A_RESET = 2
# The nodes at which a walk has ended: at a target, or beyond where it can be followed.
LOWER, UPPER, GONE = range(3)
ENDINGS = 3

_U = np.uint64
_LEAST_TAIL = 2.0 ** (-OCTAVES - 1)
_BELOW_A_HALF = 0.5 - 2.0**-54
# A float's exponent and the first bit of its mantissa number the pieces.
_FIRST_PIECE = _U(np.float64(_LEAST_TAIL).view(_U) >> _U(51))
_WITHIN_A_PIECE = _U(2**51 - 1)
_ONE = _U(np.float64(1).view(_U))
# A term has died out after this many of its own lifetimes.
LIFETIMES = 36.0
_MOST_ITERATIONS = 80
_ROOT_TOLERANCE = 1e-11


class Kind(IntEnum):
    UNBUILT = 0
    CROSSING = 1
    DRIFT_STEP = 2


class Tables(NamedTuple):
    """A row for each node. A uniform number above an exit's threshold takes that exit."""

    kinds: Array
    links: Array  # the node beyond each exit
    thresholds: Array
    stretches: Array  # 1 / the chance of each exit
    times: Array  # by exit, tail, piece and power
    longest: Array  # that a drift-dominated step can take
    shorter: Array  # the node at the same place whose step is shorter
    has_escaped: Array  # a path that is here will not come back


@inline
def _quantile(times: Array, node: Any, way_out: Any, uniform: float) -> float:
    tail = _U(uniform > 0.5)
    probability = min(max(min(uniform, 1 - uniform), _LEAST_TAIL), _BELOW_A_HALF)
    bits = np.float64(probability).view(_U)
    piece = (bits >> _U(51)) - _FIRST_PIECE
    z = 4 * _U((bits & _WITHIN_A_PIECE) | _ONE).view(np.float64) - 5
    c = times[node, way_out, tail, piece]
    square = z * z
    low = (c[0] + c[1] * z) + (c[2] + c[3] * z) * square
    high = (c[4] + c[5] * z) + (c[6] + c[7] * z) * square
    return low + high * (square * square)


@kernel
def walk(
    tables: Tables,
    nodes: Array,
    clocks: Array,
    durations: Array,
    stays: Array,
    needs_position: bool,
    uniforms: Array,
    path: int,
    used: int,
) -> tuple[int, int, int]:
    """Walk each path on from its node and its clock, until it ends or its time is up.

    A path whose time is up stays at its last node. So does one that is reset, and `stays` gets
    the time since it came there. It returns the path that it got to, the uniform numbers used, and
    the node that it needs built, or −1. It also stops when the uniform numbers are used up.
    """
    kinds, links, thresholds, stretches, times, longest, shorter, has_escaped = tables
    while path < nodes.size:
        node = _U(nodes[path])
        clock = clocks[path]
        duration = durations[path]
        while node >= _U(ENDINGS):
            kind = kinds[node]
            if kind == Kind.UNBUILT or used == uniforms.size:
                nodes[path] = node
                clocks[path] = clock
                return path, used, nodes[path] if kind == Kind.UNBUILT else -1
            if needs_position:
                if kind == Kind.DRIFT_STEP and duration - clock < longest[node]:
                    node = _U(shorter[node])
                    continue
            elif has_escaped[node]:
                node = _U(GONE)
                break
            uniform = uniforms[_U(used)]
            used += 1
            way_out = _U(0)
            for other in range(1, EXITS):
                way_out += _U(uniform > thresholds[node, other])
            # Given the exit, what is left of the uniform number is uniform again.
            uniform = (uniform - thresholds[node, way_out]) * stretches[node, way_out]
            stay = _quantile(times, node, way_out, uniform)
            if clock + stay > duration:
                break
            clock += stay
            if way_out == _U(BY_A_RESET):
                stays[path] = stay
                break
            node = _U(links[node, way_out])
        nodes[path] = node
        clocks[path] = clock
        path += 1
    return path, used, -1


@kernel
def times_of(table: Array, uniforms: Array) -> Array:
    """Draws from the table of one exit."""
    times = table.reshape(1, 1, 2, PIECES, TERMS)
    out = np.empty(uniforms.size)
    for i in range(out.size):
        out[i] = _quantile(times, 0, 0, uniforms[i])
    return out


@kernel
def evaluate(series: Array, first: int, places: Array) -> Array:
    """Clenshaw's sum. The row 0 of the Chebyshev `series` begins at the place `first`."""
    out = np.empty(places.size)
    for i in range(places.size):
        panel = min(max(math.floor(places[i]), first), first + series.shape[0] - 1)
        z = 2 * (places[i] - panel) - 1
        terms = series[panel - first]
        later = 0.0
        latest = 0.0
        for k in range(terms.size - 1, 0, -1):
            later, latest = terms[k] + 2 * z * later - latest, later
        out[i] = terms[0] + z * later - latest
    return out


class Expansion(NamedTuple):
    """An interval's eigenfunctions, as Legendre series on each cell, with the modes last."""

    cells: Array
    rates: Array
    values: Array
    chances: Array  # with the exits last
    exits: Array
    densities: Array  # φₖ dm / d(share of the cell)
    cumulative: Array  # ∫ φₖ dm up to each cell's edge


@inline
def _legendre(z: float, out: Array) -> None:
    out[0] = 1.0
    out[1] = z
    for n in range(2, out.size):
        out[n] = (2 - 1 / n) * z * out[n - 1] - (1 - 1 / n) * out[n - 2]


@inline
def _dot(one: Array, other: Array, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += one[k] * other[k]
    return total


@inline
def _exit_time(rates: Array, weights: Array, later: float, latest: float) -> float:
    """Solves Σ weights e^(−rates t) = later, by Newton's method within a bracket."""
    low = 0.0
    high = min(latest, LIFETIMES / rates[0])
    t = min(high, 1 / rates[0]) / 2
    for _ in range(_MOST_ITERATIONS):
        excess = -later
        density = 0.0
        for k in range(rates.size):
            if rates[k] * t > LIFETIMES:
                break
            term = weights[k] * math.exp(-rates[k] * t)
            excess += term
            density += term * rates[k]
        if excess > 0:
            low = t
        else:
            high = t
        step = excess / density
        if abs(step) < _ROOT_TOLERANCE * t:
            break
        t = t + step if low < t + step < high else (low + high) / 2
    return t


@inline
def _share_of_a_cell(density: Array, wanted: float, polynomials: Array) -> float:
    """Where the integral of a Legendre series reaches `wanted`, by the same method."""
    low = -1.0
    high = 1.0
    z = min(max(2 * wanted / density[0] - 1, low), high) if density[0] > 0 else 0.0
    for _ in range(_MOST_ITERATIONS):
        _legendre(z, polynomials)
        integral = density[0] * (z + 1)
        for n in range(1, density.size):
            integral += density[n] * (polynomials[n + 1] - polynomials[n - 1]) / (2 * n + 1)
        excess = integral - 2 * wanted
        if excess < 0:
            low = z
        else:
            high = z
        step = -excess / _dot(density, polynomials, density.size)
        z = z + step if low <= z + step <= high else (low + high) / 2
        if step * step < _ROOT_TOLERANCE:
            break
    return (z + 1) / 2


@inline
def _position(expansion: Expansion, terms: Array, count: int, uniform: float, work: Array) -> float:
    """A place from the density in proportion to Σ terms φₖ dm, over the first `count` modes."""
    cumulative = expansion.cumulative
    low = 0
    high = cumulative.shape[0] - 1
    wanted = uniform * _dot(terms, cumulative[high], count)
    below = 0.0
    while high - low > 1:
        middle = (low + high) // 2
        there = _dot(terms, cumulative[middle], count)
        if there <= wanted:
            low = middle
            below = there
        else:
            high = middle
    points = expansion.densities.shape[1]
    density = work[0, :points]
    for n in range(points):
        density[n] = _dot(terms, expansion.densities[low, n], count)
    share = _share_of_a_cell(density, wanted - below, work[1])
    return expansion.cells[low] + share * (expansion.cells[high] - expansion.cells[low])


@kernel
def advance(
    expansion: Expansion, places: Array, times: Array, uniforms: Array, may_leave: bool
) -> Array:
    """Move each path on from any place in one interval, for its time. Both change in place.

    It returns the exit that each took, whose time it then has, or −1 for one that is still inside.
    Unless they `may_leave`, the paths are those known to be inside. Each takes two uniform numbers.
    """
    cells, rates, values, chances, exits, _, _ = expansion
    points = values.shape[1]
    ways_out = np.full(places.size, -1)
    work = np.empty((2, points + 1))
    polynomials = np.empty(points)
    at_start = np.empty(rates.size)
    terms = np.empty(rates.size)
    start = math.nan
    cell = 0
    for i in range(places.size):
        if places[i] != start:
            start = places[i]
            cell = np.searchsorted(cells[1:-1], start)
            _legendre(2 * (start - cells[cell]) / (cells[cell + 1] - cells[cell]) - 1, polynomials)
            at_start[:] = 0
            for n in range(points):
                for k in range(rates.size):
                    at_start[k] += polynomials[n] * values[cell, n, k]
        count = 0
        # Relative to the slowest, so that none underflows.
        while count < rates.size and (rates[count] - rates[0]) * times[i] < LIFETIMES:
            terms[count] = at_start[count] * math.exp((rates[0] - rates[count]) * times[i])
            count += 1
        uniform = uniforms[0, i]
        for way_out in range(exits.shape[0] if may_leave else 0):
            chance = _dot(polynomials, chances[cell, :, way_out], points)
            if uniform < chance:
                if uniform > _dot(terms, exits[way_out], count) * math.exp(-rates[0] * times[i]):
                    ways_out[i] = way_out
                    times[i] = _exit_time(rates, at_start * exits[way_out], uniform, times[i])
                break
            uniform -= chance
        if ways_out[i] < 0:
            places[i] = _position(expansion, terms, max(count, 1), uniforms[1, i], work)
    return ways_out
