"""All the tuned code of the samplers: plain loops, written so that LLVM vectorises them.

LANES copies of the SFC64 generator (Doty-Humphrey; NumPy ships it too) run side by side. The
logarithm and the sine are polynomials here, because a call to libm would keep a loop scalar.
Fused multiply-adds are explicit and fastmath is off, so the bits do not depend on the processor.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from resetting.arrays import Array
from resetting.compiling import inline, kernel

LANES = 256
# Stands in for an infinite duration, which would turn the fold's product with 0 into NaN.
FOREVER = 1e290

_U = np.uint64
_ONE = _U(np.float64(1).view(_U))
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)
_ATANH = tuple(2 / k for k in range(21, 1, -2))
_SINE = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(17, 1, -2))


def _lower_fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda context, builder, signature, arguments: builder.fma(*arguments)


_fma: Any = intrinsic(_lower_fma)


@inline
def next_bits(state: Array, lane: int) -> Any:
    """`state` holds the words a, b, c and the counter, LANES of each."""
    a, b, c = state[lane], state[LANES + lane], state[2 * LANES + lane]
    bits = a + b + state[3 * LANES + lane]
    state[lane] = b ^ (b >> _U(11))
    state[LANES + lane] = c + (c << _U(3))
    state[2 * LANES + lane] = ((c << _U(24)) | (c >> _U(40))) + bits
    state[3 * LANES + lane] += _U(1)
    return bits


@inline
def _unit(bits: Any) -> float:
    """The top 52 bits as the midpoint of one of 2⁵² equal cells of (0, 1)."""
    return _U((bits >> _U(12)) | _ONE).view(np.float64) - (1 - 2.0**-53)


@inline
def log(x: float) -> float:
    """For a normal x > 0: x = 2ᵏ m with m near 1, and ln m = 2 atanh((m − 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _ROOT_HALF) >> 52
    m = np.int64(bits - (k << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    square, series = s * s, 0.0
    for coefficient in _ATANH:
        series = _fma(series, square, coefficient)
    return _fma(float(np.int32(k)), math.log(2), _fma(s * square, series, 2 * s))


@inline
def sine(angle: float) -> float:
    """For 0 ≤ angle ≤ π/4."""
    square, series = angle * angle, 0.0
    for coefficient in _SINE:
        series = _fma(series, square, coefficient)
    return _fma(angle * square, series, angle)


@inline
def _squared_normals(state: Array, lane: int) -> tuple[float, float, Any]:
    """Box–Muller in one octant. The spare low bits choose among the eight."""
    radius = -2 * log(_unit(next_bits(state, lane)))
    bits = next_bits(state, lane)
    small = sine(_unit(bits) * (math.pi / 4)) ** 2
    a, b = (small, 1 - small) if bits & _U(4) else (1 - small, small)
    return radius * a, radius * b, bits


@kernel
def fill_uniform(state: Array, out: Array) -> None:
    for start in range(0, out.size, LANES):
        row = out[start : start + LANES]
        for lane in range(row.size):
            row[lane] = _unit(next_bits(state, lane))


@kernel
def fill_exponential(state: Array, out: Array, mean: float) -> None:
    for start in range(0, out.size, LANES):
        row = out[start : start + LANES]
        for lane in range(row.size):
            row[lane] = -mean * log(_unit(next_bits(state, lane)))


@kernel
def fill_normal(state: Array, first: Array, second: Array) -> None:
    for start in range(0, first.size, LANES):
        one, two = first[start : start + LANES], second[start : start + LANES]
        for lane in range(one.size):
            a, b, bits = _squared_normals(state, lane)
            one[lane] = math.sqrt(a) * (1.0 if bits & _U(1) else -1.0)
            two[lane] = math.sqrt(b) * (1.0 if bits & _U(2) else -1.0)


@kernel
def fill_levy(state: Array, first: Array, second: Array, scale: float) -> None:
    for start in range(0, first.size, LANES):
        one, two = first[start : start + LANES], second[start : start + LANES]
        for lane in range(one.size):
            a, b, _ = _squared_normals(state, lane)
            shared = scale / (a * b)
            one[lane], two[lane] = shared * b, shared * a


@kernel
def fold(
    hit: Array, phase: Array, rest: Array, stretch: float, horizon: float, clock: float, out: Array
) -> tuple[int, float]:
    """Sum a run of cycles into first-passage times, and return how many, and the open clock.

    The caller hands that clock to the next run: dropping it would favour short paths.
    A path that passes the horizon ends there. `hit` and `phase` are overwritten.
    """
    for i in range(hit.size):
        lost, cycle = hit[i] > phase[i], _fma(stretch, phase[i], rest[i])
        hit[i] = min(cycle if lost else hit[i], FOREVER)
        phase[i] = lost
    if horizon < FOREVER:
        running = clock
        for i in range(hit.size):
            running += hit[i]
            phase[i] *= running <= horizon
            running *= phase[i]
    done, carries, carry_bits = _U(0), 1.0, phase.view(np.int64)
    for i in range(hit.size):
        clock = _fma(clock, carries, hit[i])
        out[done], carries = clock, phase[i]
        done += _U(carry_bits[i] == 0)
        if done == _U(out.size):
            break
    return int(done), clock * carries


@kernel
def fold_poissonian(
    state: Array, scales: Array, stretch: float, horizon: float, scratch: Array, out: Array
) -> None:
    """The paper's case, a whole block at once: in the first-level cache, and without the GIL."""
    hit, phase, rest = scratch[0], scratch[1], scratch[2]
    done, clock = 0, 0.0
    while done < out.size:
        fill_levy(state, hit[: hit.size // 2], hit[hit.size // 2 :], scales[0])
        fill_exponential(state, phase, scales[1])
        fill_exponential(state, rest, scales[2])
        count, clock = fold(hit, phase, rest, stretch, horizon, clock, out[done:])
        done += count


@kernel
def renew(
    paths: Array, due: Array, phase: Array, rest: Array, stretch: float, x: float, until: float
) -> int:
    """Begin a cycle at x for each path in `due`, and keep in `due` those it does not outlast.

    The rows of `paths` are those of `resetting.simulate.paths.Paths`.
    """
    position, since, reset_at, renew_at, renewals = paths[0], paths[1], paths[2], paths[3], paths[4]
    still_due = _U(0)
    for k in range(due.size):
        i = _U(due[k])
        begin = renew_at[i]
        end = begin + _fma(stretch, phase[k], rest[k])
        position[i], since[i], reset_at[i], renew_at[i] = x, begin, begin + phase[k], end
        renewals[i] += 1
        due[still_due] = i
        still_due += _U(end <= until)
    return int(still_due)


@kernel
def elapse(since: Array, reset_at: Array, t: float, slack: float, out: Array) -> None:
    """Move each path's clock on to t, and give the time that it spent propagating."""
    for i in range(out.size):
        step = min(t, reset_at[i]) - since[i]
        out[i] = step if step > slack else 0.0
        since[i] = t


@kernel
def reveal(position: Array, reset_at: Array, until: float, out: Array) -> None:
    for i in range(out.size):
        seen = position[i]
        out[i] = seen if reset_at[i] > until else np.nan
