"""The compiled core of the resolvent: the solution of D u″ + A u′ = s u that fits one side's end.

The side is cut into steps. Across each, (u, u′) is carried by a matrix whose entries are power
series in s with positive coefficients, so a small s or a high barrier loses no digits (the
spectral parameter power series of Kravchenko and Porter, 2010). A first pass goes outwards until
what lies beyond can no longer matter, and a second comes back, in the direction that is stable.
"""

import math
from functools import partial

import numpy as np
from numpy.polynomial import legendre

from resetting.numerics.arrays import Array
from resetting.numerics.compiling import inline, kernel

_SIZE, _TERMS = 16, 18
_NODES, _WEIGHTS = legendre.leggauss(_SIZE)
# From values at Gauss' nodes on [0, 1] to their integral up to each node.
_INTEGRATE = np.ascontiguousarray(
    (
        legendre.legvander(_NODES, _SIZE)
        @ legendre.legint(np.eye(_SIZE), lbnd=-1)
        @ np.linalg.inv(legendre.legvander(_NODES, _SIZE - 1))
    ).T
    / 2
)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
# Across one step Φ rises by at most this much, and √(|s|/D) × its width is at most that.
_RISE, _DECAY = 3.0, 4.0
MOST_STEPS = 60_000
# A step's row: the four series, how many terms they have, its width, width²/D, and e^ΔΦ.
ROW = 4 * _TERMS + 4
_COUNT, _WIDTH, _TIME, _GROWTH = range(4 * _TERMS, ROW)


@inline
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@partial(kernel, fastmath={"reassoc", "contract"})
def _integrate(factor: Array, values: Array, out: Array) -> float:
    """Of their product: up to each node into `out`, and over the whole step as the result."""
    total = 0.0
    for i in range(_SIZE):
        out[i] = 0.0
    for j in range(_SIZE):
        product = factor[j] * values[j]
        total += _WEIGHTS[j] * product
        for i in range(_SIZE):
            out[i] += _INTEGRATE[j, i] * product
    return total


@kernel
def _chebyshev(series: Array, first: float, share: float, work: Array, out: Array) -> None:
    """At the nodes of a step that begins at `first` and takes this `share` of its panel."""
    for i in range(_SIZE):
        out[i] = work[i] = 0.0
    for k in range(series.size - 1, -1, -1):
        for i in range(_SIZE):
            y = (2 * (first + share * _NODES[i]) - 1) * (2 if k else 1)
            out[i], work[i] = y * out[i] - work[i] + series[k], out[i]


@kernel
def _fill_step(
    slope: Array,
    log_D: Array,
    first: float,
    share: float,
    width: float,
    largest: float,
    work: Array,
    row: Array,
) -> None:
    """Each term of u is ∫ e^Φ ∫ e^(−Φ)/D times the term before."""
    scale, mass, u, flux = work[0], work[1], work[2], work[3]
    _chebyshev(slope, first, share, flux, u)
    for i in range(_SIZE):
        flux[i] = width
    growth = math.exp(_integrate(flux, u, scale))
    _chebyshev(log_D, first, share, flux, u)
    for i in range(_SIZE):
        mass[i], scale[i] = math.exp(u[0] - u[i] - scale[i]), math.exp(scale[i])
    time, count = width * width / math.exp(u[0]), 2
    term = largest * time
    while count < _TERMS and term > 1e-18 * largest * time:
        term *= largest * time / ((2 * count - 2) * (2 * count - 1))
        count += 1
    for i in range(_SIZE):
        u[i] = 1.0
    for k in range(1, count):
        row[2 * _TERMS + k] = _integrate(mass, u, flux) * growth / width
        row[k] = _integrate(scale, flux, u)
    for i in range(_SIZE):
        flux[i] = 1.0
    for k in range(count):
        row[_TERMS + k] = _integrate(scale, flux, u) * width
        if k + 1 < count:
            row[3 * _TERMS + k + 1] = _integrate(mass, u, flux) * growth
    row[_COUNT], row[_WIDTH], row[_TIME], row[_GROWTH] = count, width, time, growth


@inline
def _matrix(row: Array, s: complex) -> tuple[complex, complex, complex, complex]:
    """From (u, u′) at the step's inner edge to its outer edge. The first entry is less 1."""
    z, a, b, c, d = s * row[_TIME], 0j, 0j, 0j, 0j
    for k in range(int(row[_COUNT]) - 1, 0, -1):
        a, b = (a + row[k]) * z, (b + row[_TERMS + k]) * z
        c, d = (c + row[2 * _TERMS + k]) * z, (d + row[3 * _TERMS + k]) * z
    return a, b + row[_TERMS], c, d + row[_GROWTH]


@kernel
def outwards(
    panels: Array,
    slope: Array,
    log_D: Array,
    points: Array,
    s: Array,
    needed: Array,
    steps: Array,
    point_edges: Array,
    depth: Array,
    doubt: Array,
) -> int:
    """Fill `steps`, and give each s its `depth`: how many steps it needs. Returns the number of
    steps if they reach the side's end, and else −1.

    The rows of `panels` are their widths, steepest slopes and least D; those of `points` their
    panels and offsets. Each s has to get past its first `needed` points. Its `doubt` is the
    relative change of u′/u from an absorbing to a reflecting end there; NaN if u changes sign.
    """
    work, product = np.empty((4, _SIZE)), np.empty((s.size, 4), np.complex128)
    state = np.zeros((s.size, 3))  # the determinant, the logarithm scaled out, points to come
    state[:, 2] = 1
    panel, offset, point, count = 0, 0.0, 0, 0
    while True:
        while point < points.shape[1] and (points[0, point], points[1, point]) <= (panel, offset):
            point_edges[point] = count
            point += 1
        largest = -1.0
        for n in range(s.size):
            if depth[n] >= 0:
                continue
            if count == 0 or (state[n, 2] and point >= needed[n]):
                product[n, 0], product[n, 1], product[n, 2], product[n, 3] = 1, 0, 0, 1
                state[n, 0], state[n, 2], doubt[n] = 1.0, point < needed[n], 1.0
            if panel == panels.shape[1] or count == MOST_STEPS:
                depth[n] = count
            else:
                largest = max(largest, abs(s[n]))
        if largest < 0:
            return count if panel == panels.shape[1] else -1
        whole = panels[0, panel]
        stop = points[1, point] if point < points.shape[1] and points[0, point] == panel else whole
        width = min(_RISE / panels[1, panel], _DECAY * math.sqrt(panels[2, panel] / largest))
        following = min(offset + width, stop)
        width, row = following - offset, steps[count]
        _fill_step(
            slope[panel], log_D[panel], offset / whole, width / whole, width, largest, work, row
        )
        panel, offset, count = panel + (following >= whole), following % whole, count + 1
        for n in range(s.size):
            if depth[n] >= 0:
                continue
            a, b, c, d = _matrix(row, s[n])
            p, q, r, t = product[n, 0], product[n, 1], product[n, 2], product[n, 3]
            p, q, r, t = p + a * p + b * r, q + a * q + b * t, c * p + d * r, c * q + d * t
            state[n, 0] *= row[_GROWTH]
            if _size(t) > 1e50:
                p, q, r, t = p * 1e-50, q * 1e-50, r * 1e-50, t * 1e-50
                state[n, 0], state[n, 1] = state[n, 0] * 1e-100, state[n, 1] + 50
            product[n, 0], product[n, 1], product[n, 2], product[n, 3] = p, q, r, t
            if s[n].imag == 0 and q.real < 0:
                depth[n], doubt[n] = count, np.nan
            elif not state[n, 2]:
                doubt[n] = min(state[n, 0] / (_size(q) * _size(r)), 1.0)
                if doubt[n] < 1e-17:
                    depth[n], doubt[n] = count, 0.0
            elif state[n, 1] > 320:  # whatever lies beyond underflows
                depth[n], doubt[n] = count, 0.0


@kernel
def inwards(
    steps: Array,
    last: int,
    end: Array,
    s: Array,
    point_edges: Array,
    depth: Array,
    doubt: Array,
    at_start: Array,
    at_points: Array,
) -> None:
    """With u = 1 at the start: there the outward flux and the part of it that no target takes,
    and at each point e^(−Φ) u and the flux.

    `end` holds u, the flux, the flux that is not absorbed and the mass, after `last` steps.
    """
    solution = np.empty((depth.max() + 1, 3), np.complex128)
    for n in range(s.size):
        u, flux, kept = 0j, 1 + 0j, 1 + 0j
        if depth[n] == last:
            u, flux, kept = end[0] + 0j, end[1] + s[n] * end[3], end[2] + s[n] * end[3]
        for i in range(depth[n] - 1, -1, -1):
            a, b, c, d = _matrix(steps[i], s[n])
            gain, inner = c * u + a * flux, d * u + b * flux
            shrink = 1 / (_size(inner) + _size(flux + gain) * steps[i, _WIDTH])
            solution[i + 1, 0], solution[i + 1, 1], solution[i + 1, 2] = u, flux, shrink
            u, flux, kept = inner * shrink, (flux + gain) * shrink, (kept + gain) * shrink
            if s[n].imag == 0 and u.real < 0:
                doubt[n] = np.nan
        if depth[n] == last:  # what the mass beyond takes does not pass the end
            solution[last, 1] = end[1]
        solution[0, 0], solution[0, 1] = u, flux
        weight, edge = 1 / u, 0
        at_start[0, n], at_start[1, n] = flux * weight, kept * weight
        for point in range(point_edges.size):
            if not 0 <= point_edges[point] <= depth[n]:
                break
            while edge < point_edges[point]:
                edge += 1
                weight *= solution[edge, 2].real
            at_points[0, point, n] = weight * solution[edge, 0]
            at_points[1, point, n] = weight * solution[edge, 1]
