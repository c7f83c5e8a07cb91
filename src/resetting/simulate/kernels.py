"""All the tuned code of the samplers: plain loops, written so that LLVM vectorises them.

LANES copies of the SFC64 generator (Doty-Humphrey; NumPy ships it too) run side by side. The
logarithm, sine and exponential are polynomials, because a call to libm would keep a loop scalar.
Fused multiply-adds are explicit and fastmath is off, so the bits do not depend on the processor.
"""

import math
from math import inf, pi
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from resetting.numerics.arrays import Array, ArrayPair, Arrays, Floats
from resetting.numerics.compiling import ONE_AS_BITS, U64, inline, kernel

LANES = 256
# Stands in for an infinite duration, which would turn the fold's product with 0 into NaN.
FOREVER = 1e290

_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)
_LN2 = math.log(2)
_LN2_REST = 2.3190468138462996e-17
# From mpmath.chebyfit, in x² over the ranges used: (2 atanh x − 2x) / x³ and (sin x − x) / x³.
# fmt: off
_ATANH = (0.666666666666667, 0.39999999999899505, 0.28571428625975487, 0.2222221113479508,
          0.18182889125261723, 0.15331721600556042, 0.14616449685043406)
_SINE = (-0.16666666666666666, 0.008333333333333331, -1.9841269841265065e-4, 2.7557319219339167e-6,
         -2.5052106232447578e-8, 1.6058531618986147e-10, -7.586697117706918e-13)
# fmt: on
_COSH = tuple(1 / math.factorial(k) for k in range(2, 16, 2))
_SINH = tuple(1 / math.factorial(k) for k in range(3, 17, 2))


def _lower_fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda context, builder, signature, arguments: builder.fma(*arguments)


_fma: Any = intrinsic(_lower_fma)


@inline
def next_bits(state: Array, lane: int) -> Any:
    """`state` holds the words a, b, c and the counter, LANES of each."""
    a = state[lane]
    b = state[LANES + lane]
    c = state[2 * LANES + lane]
    bits = a + b + state[3 * LANES + lane]
    state[lane] = b ^ (b >> U64(11))
    state[LANES + lane] = c + (c << U64(3))
    state[2 * LANES + lane] = ((c << U64(24)) | (c >> U64(40))) + bits
    state[3 * LANES + lane] += U64(1)
    return bits


@inline
def _unit(bits: Any) -> float:
    """The top 52 bits as the midpoint of one of 2⁵² equal cells of (0, 1)."""
    return U64((bits >> U64(12)) | ONE_AS_BITS).view(np.float64) - (1 - 2.0**-53)


@inline
def _sextic(c: Floats, x: float) -> float:
    """Estrin's scheme: its chain of dependent steps is half as long as Horner's."""
    square = x * x
    low = _fma(_fma(c[3], x, c[2]), square, _fma(c[1], x, c[0]))
    return _fma(_fma(c[6], square, _fma(c[5], x, c[4])), square * square, low)


@inline
def log(x: float) -> float:
    """For a normal x > 0: x = 2ᵏ m with m near 1, and ln m = 2 atanh((m − 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _ROOT_HALF) >> 52
    m = np.int64(bits - (k << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    square = s * s
    return _fma(float(np.int32(k)), _LN2, _fma(s * square, _sextic(_ATANH, square), 2 * s))


@inline
def sine(angle: float) -> float:
    """For 0 ≤ angle ≤ π/4."""
    square = angle * angle
    return _fma(angle * square, _sextic(_SINE, square), angle)


@inline
def exp(x: float, less: float) -> float:
    """eˣ − less, with x = k ln 2 + r. Beyond |x| = 708, eˣ counts as 0 or inf."""
    shifted = _fma(x, 1 / _LN2, 1.5 * 2.0**52)  # rounds k into the low bits
    k = shifted - 1.5 * 2.0**52
    r = _fma(k, -_LN2_REST, _fma(k, -_LN2, x))
    square = r * r
    excess = _fma(square, _fma(r, _sextic(_SINH, square), _sextic(_COSH, square)), r)
    power = U64((np.float64(shifted).view(U64) << U64(52)) + ONE_AS_BITS).view(np.float64)
    result = _fma(power, excess, power - less)
    return inf if x > 708 else -less if x < -708 else result


@inline
def _squared_normals(state: Array, lane: int) -> tuple[float, float, Any]:
    """Box–Muller in one octant. The spare low bits choose among the eight."""
    radius = -2 * log(_unit(next_bits(state, lane)))
    bits = next_bits(state, lane)
    small = sine(_unit(bits) * (pi / 4)) ** 2
    a, b = (small, 1 - small) if bits & U64(4) else (1 - small, small)
    return radius * a, radius * b, bits


@inline
def _halves(out: Array) -> ArrayPair:
    """For draws that come in pairs. An odd length shares its middle, which keeps one of the two."""
    return out[: (out.size + 1) // 2], out[out.size // 2 :]


@kernel
def fill_uniform(state: Array, out: Array) -> Array:
    for start in range(0, out.size, LANES):
        row = out[start : start + LANES]
        for lane in range(row.size):
            row[lane] = _unit(next_bits(state, lane))
    return out


@kernel
def fill_exponential(state: Array, out: Array, mean: float) -> Array:
    for start in range(0, out.size, LANES):
        row = out[start : start + LANES]
        for lane in range(row.size):
            row[lane] = -mean * log(_unit(next_bits(state, lane)))
    return out


@kernel
def fill_normal(state: Array, out: Array) -> Array:
    first, second = _halves(out)
    for start in range(0, first.size, LANES):
        one = first[start : start + LANES]
        two = second[start : start + LANES]
        for lane in range(one.size):
            a, b, bits = _squared_normals(state, lane)
            one[lane] = math.sqrt(a) * (1.0 if bits & U64(1) else -1.0)
            two[lane] = math.sqrt(b) * (1.0 if bits & U64(2) else -1.0)
    return out


@kernel
def fill_levy(state: Array, out: Array, scale: float) -> Array:
    first, second = _halves(out)
    for start in range(0, first.size, LANES):
        one = first[start : start + LANES]
        two = second[start : start + LANES]
        for lane in range(one.size):
            a, b, _ = _squared_normals(state, lane)
            shared = scale / (a * b)
            one[lane] = shared * b
            two[lane] = shared * a
    return out


@kernel
def add_drift(state: Array, levy: Array, mean: float) -> Array:
    """Michael, Schucany and Haas (1976): choose one of the two roots of a quadratic."""
    for start in range(0, levy.size, LANES):
        row = levy[start : start + LANES]
        for lane in range(row.size):
            w = (mean / 2) / row[lane]
            ratio = 1 + w + math.sqrt(w * (w + 2))
            is_early = _unit(next_bits(state, lane)) * (ratio + 1) < ratio
            row[lane] = mean / ratio if is_early else mean * ratio
    return levy


@kernel
def fill_gamma(state: Array, out: Array, shape: float) -> None:
    """Marsaglia and Tsang (2000), for a shape of at least 1."""
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    tried = np.empty(2 * LANES)
    uniforms = np.empty_like(tried)
    filled = U64(0)
    while filled < U64(out.size):
        fill_normal(state, tried)
        fill_uniform(state, uniforms)
        for i in range(tried.size):
            normal = tried[i]
            root = _fma(c, normal, 1.0)
            cube = max(root * root * root, 1e-90)
            # ln U < z²/2 + d (1 − v + ln v)
            bound = _fma(d, 1 - cube + log(cube), normal * normal / 2)
            tried[i] = d * cube if (root > 0) & (log(uniforms[i]) < bound) else 0.0
        for i in range(tried.size):
            out[filled] = tried[i]
            filled += U64(tried[i] > 0)
            if filled == U64(out.size):
                break


@kernel
def take_log(values: Array) -> Array:
    for i in range(values.size):
        values[i] = log(values[i])
    return values


@kernel
def take_exp(values: Array, factor: float, less: float) -> Array:
    for i in range(values.size):
        values[i] = exp(factor * values[i], less)
    return values


@kernel
def fold(
    hit: Array, reset_time: Array, delay: Array, horizon: float, clock: float, out: Array
) -> tuple[int, float]:
    """Sum a run of cycles into first-passage times, and return how many, and the open clock.

    The caller hands that clock to the next run: dropping it would favour short paths.
    A path that passes the horizon ends there. `hit` and `reset_time` are overwritten.
    """
    for i in range(hit.size):
        is_reset = hit[i] > reset_time[i]
        hit[i] = min(reset_time[i] + delay[i] if is_reset else hit[i], FOREVER)
        reset_time[i] = is_reset
    if horizon < FOREVER:
        running = clock
        for i in range(hit.size):
            running += hit[i]
            reset_time[i] *= running <= horizon
            running *= reset_time[i]
    done = U64(0)
    carries = 1.0
    carry_bits = reset_time.view(np.int64)
    for i in range(hit.size):
        clock = _fma(clock, carries, hit[i])
        out[done] = clock
        carries = reset_time[i]
        done += U64(carry_bits[i] == 0)
        if done == U64(out.size):
            break
    return int(done), clock * carries


@kernel
def fold_poissonian(
    state: Array, scales: Array, horizon: float, scratch: Arrays, out: Array
) -> None:
    """The paper's case, a whole block at once: in the first-level cache, and without the GIL."""
    levy_scale, mean_reset_time, mean_refractory, coupling = scales
    hit, reset_time, delay = scratch
    done = 0
    clock = 0.0
    while done < out.size:
        fill_levy(state, hit, levy_scale)
        fill_exponential(state, reset_time, mean_reset_time)
        fill_exponential(state, delay, mean_refractory)
        for i in range(delay.size):
            delay[i] = _fma(coupling, reset_time[i], delay[i])
        count, clock = fold(hit, reset_time, delay, horizon, clock, out[done:])
        done += count


@kernel
def renew(
    paths: Arrays, due: Array, reset_time: Array, delay: Array, x: float, until: float
) -> Array:
    """Begin a cycle at x for each path in `due`, and return those that are then due again."""
    position, since, reset_at, renew_at, renewals = paths
    still_due = U64(0)
    for k in range(due.size):
        i = U64(due[k])
        begin = renew_at[i]
        end = begin + (reset_time[k] + delay[k])
        position[i] = x
        since[i] = begin
        reset_at[i] = begin + reset_time[k]
        renew_at[i] = end
        renewals[i] += 1
        due[still_due] = i
        still_due += U64(end <= until)
    return due[:still_due]


@kernel
def add_gaussians(
    sums: Array, rows: Array, x: Array, centre: Array, variance: Array, weight: Array
) -> None:
    """To each of the `rows`, its weight times its own normal density at the places x."""
    for index, row in enumerate(rows):
        middle = centre[index]
        decay = -0.5 / variance[index]
        peak = weight[index] * math.sqrt(-decay / pi)
        for place in range(x.size):
            exponent = (x[place] - middle) ** 2 * decay
            # Underflow is slow, and e^-600 lies below any density on offer.
            sums[row, place] += (exponent > -600) * exp(max(exponent, -600.0), 0.0) * peak
