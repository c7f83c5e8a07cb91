"""The waves of the telegraph equation, and their images in the ends of a region.

With λ = √(s (s + 2γ)) / v, a wave decays as e^(−λ d) over the distance d. An end that sends back
the share ρ of the particles multiplies it by (ρ − β) / (1 − ρβ), where β = γ / (s + γ + vλ).
With a = d / v, the inverse of βⁿ e^(−λ d) / vλ is

    gₙ(a, t) = e^(−γt) ((t − a) / (t + a))^(n/2) Iₙ(γ √(t² − a²)),   t > a.

So a wave is a power series in β. Its constant term also brings the particles that have not tumbled
yet, as a point mass at its front. In this file times are in units of 1/γ.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from resetting.numerics.arrays import Array, ArrayTriple, Interval, OfArrays, past_the_last
from resetting.numerics.special import special

# A wave, or a term of its series, is left out once it is this many e-foldings below its peak.
NEGLIGIBLE = 45.0
# SciPy's Bessel functions of higher order are quicker than a recurrence from here, and end there.
_MODERATE = 300.0
_LARGE = 1e8
_MOST_TERMS = 20_000
# A share that has rounded to 1 is this much smaller.
_ROUNDING = 1e-16


def farthest(t: Any) -> Any:
    """In time of flight: how far a wave that matters has got."""
    return np.minimum(t, np.sqrt(2 * NEGLIGIBLE * t))


class Wave(NamedTuple):
    """It runs in one `direction` from the image of the start y, at `mirror` × y + `offset`."""

    mirror: int
    offset: float
    direction: int
    series: Array
    reflections: int


def _times(series: Array, numerator: list[float], share: float) -> Array:
    """series × numerator / (1 − share × β), without the terms that are negligible."""
    count = min(math.ceil(NEGLIGIBLE / (_ROUNDING - math.log(share))), _MOST_TERMS) if share else 1
    factor = np.convolve(numerator, share ** np.arange(count))
    found = np.convolve(series, factor)[:_MOST_TERMS]
    return found[: past_the_last(abs(found) > 1e-18) or 1]


def absorbed(series: Array, share: float) -> Array:
    """What of a wave goes into an end that takes up this share."""
    return _times(series, [share, share], 1 - share)


def images(ends: Interval, shares: list[float], reach: float) -> Iterator[Wave]:
    """The waves that enter the region within the distance `reach`."""
    for direction in (-1, 1):
        wave = Wave(1, 0.0, direction, np.ones(1), 0)
        yield wave
        while math.isfinite(end := ends[wave.direction > 0]):
            if wave.reflections and wave.reflections * (ends[1] - ends[0]) > reach:
                break
            share = shares[wave.direction > 0]
            series = wave.series if share == 1 else _times(wave.series, [share, -1], share)
            wave = Wave(
                -wave.mirror, 2 * end - wave.offset, -wave.direction, series, wave.reflections + 1
            )
            yield wave


def _bessel_ratio(order: int, z: Array) -> Array:
    """Iₙ / Iₙ₋₁. Downwards from the order N, the error of a guess falls as e^((n² − N²) / z)."""
    first = int(math.sqrt(order**2 + 30 * min(z.max(initial=0), _MODERATE))) + 8
    step = z / (first - 0.5 + np.hypot(first + 0.5, z))
    for n in range(first - 1, order - 1, -1):
        step = z / (2 * n + z * step)
    rows = (z > _MODERATE) & (z < _LARGE)
    exact = special.ive(order, z[rows]) / special.ive(order - 1, z[rows])
    step[rows] = np.where(exact > 0, exact, step[rows])
    return step


def _sums(rows: list[Array], a: Array, t: Array) -> ArrayTriple:
    """Σ row[n] gₙ for each row, by Horner's rule on the ratios Iₙ / Iₙ₋₁.

    It also returns √(t² − a²) and √((t − a) / (t + a)).
    """
    since = np.maximum(t - a, 1e-200)
    z = np.sqrt(since) * np.sqrt(t + a)
    ratio = np.sqrt(since / (t + a))
    top = min(max(3, *map(len, rows)), int(math.sqrt(2 * NEGLIGIBLE * z.max(initial=0))) + 40) - 1
    terms = np.array([np.pad(row, (0, top + 1))[: top + 1] for row in rows])
    lowest = special.i0e(z)
    # One step upwards is stable, and quicker.
    step = lowest / special.i1e(z) - 2 / z if top == 2 else _bessel_ratio(top, z)
    total = np.zeros(())
    for n in range(top, 0, -1):
        total = (total + terms[:, n, None]) * (ratio * step)
        step = z / (2 * (n - 1) + z * step)
    return (total + terms[:, :1]) * lowest * np.exp(-a * a / (z + t)), z, ratio


def _where_arrived(kernel: OfArrays) -> OfArrays:
    """Elsewhere it is 0."""

    def everywhere(series: Array, a: Array, t: Array) -> Array:
        a, t = np.broadcast_arrays(a, t)
        out = np.zeros(a.shape)
        is_there = (a >= 0) & (t >= a) & (t > 0) & (a * a < 1500 * t)
        if is_there.any():
            out[is_there] = kernel(series, a[is_there], t[is_there])
        return out

    return everywhere


@_where_arrived
def spread(series: Array, a: Array, t: Array) -> Array:
    """The density in a, without the front: Σ series[n] (gₙ₋₁ + 2 gₙ + gₙ₊₁) / 4."""
    rows = [np.convolve(series, [1, 2, 1])[1:], np.append(0, series[0])]
    (regular, first), _, ratio = _sums(rows, a, t)
    return (regular + first / ratio**2) / 4


@_where_arrived
def passing(series: Array, a: Array, t: Array) -> Array:
    """The flux past a, without the front: Σ series[n] (gₙ₋₁ − gₙ₊₁) / 4, with no cancellation."""
    (counted, raised), z, ratio = _sums(
        [series * np.arange(series.size), np.append(0, series)], a, t
    )
    return (counted / z + a / (t + a) * raised / ratio) / ratio / 2
