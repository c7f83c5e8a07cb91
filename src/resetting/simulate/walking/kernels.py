"""The compiled loops of the walk."""

import math
from collections.abc import Callable
from math import nan
from typing import Any, NamedTuple

import numpy as np

from resetting.numerics.arrays import Array, ArrayTriple, FloatPair
from resetting.numerics.compiling import ONE_AS_BITS, U64, inline, kernel
from resetting.simulate.samplers.base import Progress

# A table of times has polynomials of TERMS terms, two for each octave of a tail's probability.
TERMS = 8
OCTAVES = 44
TABLE = 2, 2 * OCTAVES, TERMS  # by tail, piece and power
# An interval is left at its lower end, at its upper end, or by a reset at a rate r(x).
EXITS = 3
BY_A_RESET = 2
# The nodes at which a walk has ended: 0 and 1 at the targets, or where it cannot be followed.
GONE = 2
ENDINGS = 3

_LEAST_TAIL = 2.0 ** (-OCTAVES - 1)
_BELOW_A_HALF = 0.5 - 2.0**-54
# A float's exponent and the first bit of its mantissa number the pieces.
_FIRST_PIECE = np.float64(_LEAST_TAIL).view(U64) >> U64(51)
_WITHIN_A_PIECE = U64(2**51 - 1)
# A term has died out after this many of its own lifetimes.
LIFETIMES = 36.0
_MOST_ITERATIONS = 80
# On the square of a relative step, which is about the error that the step leaves.
_ROOT_TOLERANCE = 1e-12

# Of a node. A uniform number above an exit's threshold takes that exit.
TABLES = np.dtype(
    [
        ("longest", float),  # that a drift-dominated step can take, and 0 for any other
        ("shorter", int),  # the node at the same place whose step is shorter
        ("links", int, EXITS),  # the node beyond each exit
        ("thresholds", float, EXITS),
        ("stretches", float, EXITS),  # 1 / the chance of each exit
        ("is_built", bool),
        ("has_escaped", bool),  # a path that is here will not come back
        ("times", float, (EXITS, *TABLE)),
    ],
    align=True,
)


class Walks(NamedTuple):
    """An entry for each path. All but the `durations` change in place."""

    places: Array
    nodes: Array
    clocks: Array
    durations: Array
    stays: Array  # from its last node to its reset, and negative without one


@inline
def _quantile(table: Array, uniform: float) -> float:
    probability = min(max(min(uniform, 1 - uniform), _LEAST_TAIL), _BELOW_A_HALF)
    bits = np.float64(probability).view(U64)
    piece = (bits >> U64(51)) - _FIRST_PIECE
    z = 4 * U64((bits & _WITHIN_A_PIECE) | ONE_AS_BITS).view(np.float64) - 5
    c = table[U64(uniform > 0.5), piece]
    square = z * z
    low = (c[0] + c[1] * z) + (c[2] + c[3] * z) * square
    high = (c[4] + c[5] * z) + (c[6] + c[7] * z) * square
    return low + high * (square * square)


@kernel
def walk(
    tables: Array,
    paths: Walks,
    rows: Array,
    needs_position: bool,
    uniforms: Array,
    done: int,
    used: int,
) -> Progress:
    """Walk each of the `rows` on from its node and its clock, until it ends or its time is up.

    A path whose time is up stays at its last node, and so does one that is reset. It stops early
    at a node that is not built, or with no uniform number left. It returns how many rows are done,
    and how many numbers are used.
    """
    _, nodes, clocks, durations, stays = paths
    for row in range(done, rows.size):
        path = U64(rows[U64(row)])
        while nodes[path] >= ENDINGS:
            node = tables[U64(nodes[path])]
            if not node.is_built or used == uniforms.size:
                return row, used
            if needs_position and durations[path] - clocks[path] < node.longest:
                nodes[path] = node.shorter
                continue
            if node.has_escaped and not needs_position:
                nodes[path] = GONE
                break
            uniform = uniforms[U64(used)]
            used += 1
            way_out = U64(uniform > node.thresholds[1]) + U64(uniform > node.thresholds[2])
            # Given the exit, what is left of the uniform number is uniform again.
            uniform = (uniform - node.thresholds[way_out]) * node.stretches[way_out]
            stay = _quantile(node.times[way_out], uniform)
            if clocks[path] + stay > durations[path]:
                break
            clocks[path] += stay
            if way_out == BY_A_RESET:
                stays[path] = stay
                break
            nodes[path] = node.links[way_out]
    return rows.size, used


@kernel
def times_of(table: Array, uniforms: Array) -> Array:
    """Draws from the table of one exit, in place of the `uniforms`."""
    for i in range(uniforms.size):
        uniforms[i] = _quantile(table, uniforms[i])
    return uniforms


@kernel
def evaluate(series: Array, first: int, places: Array) -> Array:
    """Clenshaw's sum. The row 0 of the Chebyshev `series` begins at the place `first`."""
    out = np.empty(places.size)
    for i in range(places.size):
        panel = min(max(math.floor(places[i]), first), first + series.shape[0] - 1)
        z = 2 * (places[i] - panel) - 1
        terms = series[panel - first]
        later = latest = 0.0
        for k in range(terms.size - 1, 0, -1):
            later, latest = terms[k] + 2 * z * later - latest, later
        out[i] = terms[0] + z * later - latest
    return out


class Expansion(NamedTuple):
    """An interval's eigenfunctions: by cell, falling power of z in [−1, 1], and mode."""

    cells: Array
    rates: Array
    values: Array  # φₖ, and after those the chance of each exit
    exits: Array  # ⟨φₖ, Hⱼ⟩, by exit and mode
    integrals: Array  # ∫ φₖ dm from the cell's first edge
    cumulative: Array  # ∫ φₖ dm up to each cell's edge


@inline
def _dot(one: Array, other: Array) -> float:
    """Over the length of the first."""
    total = 0.0
    for k in range(one.size):
        total += one[k] * other[k]
    return total


def _inverse(function: Callable[[Any, float], FloatPair]) -> Any:
    """Of a rising function that also gives its slope: Newton's method from x, within a bracket."""
    compiled = inline(function)

    @inline
    def solve(parameters: Any, wanted: float, x: float, low: float, high: float) -> float:
        for _ in range(_MOST_ITERATIONS):
            value, slope = compiled(parameters, x)
            low, high = (x, high) if value < wanted else (low, x)
            step = (wanted - value) / slope
            if step * step <= _ROOT_TOLERANCE * x * x:
                return min(max(x + step, low), high)
            x = x + step if low < x + step < high else (low + high) / 2
        return x

    return solve


@_inverse
def _time_of_exit(modes: ArrayTriple, t: float) -> FloatPair:
    """Minus the probability of that exit after t."""
    rates, at_start, of_exit = modes
    value = slope = 0.0
    for k in range(rates.size):
        if rates[k] * t > LIFETIMES:
            break
        term = at_start[k] * of_exit[k] * math.exp(-rates[k] * t)
        value -= term
        slope += term * rates[k]
    return value, slope


@_inverse
def _root(polynomial: Array, z: float) -> FloatPair:
    value = slope = 0.0
    for coefficient in polynomial:
        value, slope = value * z + coefficient, slope * z + value
    return value, slope


@inline
def _position(expansion: Expansion, terms: Array, uniform: float, work: Array) -> float:
    """A place from the density in proportion to Σ terms φₖ dm, over the first modes."""
    cells, _, _, _, integrals, cumulative = expansion
    low = 0
    high = cells.size - 1
    below = 0.0
    above = _dot(terms, cumulative[high])
    wanted = uniform * above
    while high - low > 1:
        middle = (low + high) // 2
        there = _dot(terms, cumulative[middle])
        if there <= wanted:
            low = middle
            below = there
        else:
            high = middle
            above = there
    for n in range(work.size):
        work[n] = _dot(terms, integrals[low, n])
    guess = 2 * (wanted - below) / (above - below) - 1 if above > wanted > below else 0.0
    z = _root(work, wanted - below, guess, -1.0, 1.0)
    return cells[low] + (z + 1) / 2 * (cells[high] - cells[low])


@kernel
def advance(
    expansion: Expansion, places: Array, times: Array, rows: Array, uniforms: Array, may_leave: bool
) -> Array:
    """Move the `rows` on from any places in one interval, for their times. Both change in place.

    It returns the exit that each took, whose time it then has, or −1 for one that is still inside.
    Unless they `may_leave`, the paths are those known to be inside. Each takes two uniform numbers.
    """
    cells, rates, values, exits, integrals, _ = expansion
    ways_out = np.full(rows.size, -1)
    work = np.empty(integrals.shape[1])
    at_start = np.empty(values.shape[2])
    terms = np.empty(rates.size)
    start = nan
    for i, row in enumerate(rows):
        if places[row] != start:
            start = places[row]
            cell = np.searchsorted(cells[1:-1], start)
            z = 2 * (start - cells[cell]) / (cells[cell + 1] - cells[cell]) - 1
            at_start.fill(0)
            for n in range(values.shape[1]):
                for k in range(at_start.size):
                    at_start[k] = at_start[k] * z + values[cell, n, k]
        t = times[row]
        count = 0
        # Relative to the slowest, so that none underflows.
        while count < rates.size and (rates[count] - rates[0]) * t < LIFETIMES:
            terms[count] = at_start[count] * math.exp((rates[0] - rates[count]) * t)
            count += 1
        uniform = uniforms[i]
        for way_out in range(len(exits) * may_leave):
            chance = at_start[rates.size + way_out]
            if uniform < chance:
                if uniform > _dot(terms[:count], exits[way_out]) * math.exp(-rates[0] * t):
                    ways_out[i] = way_out
                    modes = rates, at_start, exits[way_out]
                    guess = min(t, 1 / rates[0]) / 2
                    latest = min(t, LIFETIMES / rates[0])
                    times[row] = _time_of_exit(modes, -uniform, guess, 0.0, latest)
                break
            uniform -= chance
        if ways_out[i] < 0:
            places[row] = _position(
                expansion, terms[: max(count, 1)], uniforms[rows.size + i], work
            )
    return ways_out
