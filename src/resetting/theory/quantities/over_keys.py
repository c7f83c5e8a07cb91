"""Along one numeric key of a model: the least mean time, and where resets begin to help."""

from __future__ import annotations

import math
import sys
from functools import cache
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError, NoLimitError
from resetting.model.policies import with_policy
from resetting.model.process import Model
from resetting.numerics.arrays import ENDS, Array, FloatPair, as_finite
from resetting.numerics.roots import root_between
from resetting.numerics.series import COMPLEX_STEP
from resetting.numerics.special import optimize
from resetting.theory.accuracy import checked, warn_beyond
from resetting.theory.kernel import kernel_of
from resetting.theory.quantities.moments import mean_of, unchecked_mean
from resetting.theory.tuning import mean_time

# Values of the key that are tried first.
_SCAN = 17
_SIGNS = 7
# Towards 0 they cover so many decades.
_DECADES = 15
# The differences that give the slope span at most this share of the value, and a rise of the
# mean by that share. The last is the rounding of the mean.
_STEP = 0.004
_RISE = 1e-5
_NOISE = 1e-15
# A value within this share of its bracket from 0 is as good as 0.
_ZERO = 1e-24
# The slowest resets that are tried, in a mean time, and the rates to a decade.
_SLOWEST = np.array([1e-9, 1e-8])
_RATES_A_DECADE = 8
# Each factor on a rate r(x) costs a solution of its own.
_FACTORS_A_DECADE = 3
# Its gain is continued to 0 from these factors, in the same unit.
_SLOW = 1e-4 * np.arange(1, 4)
# The error that a value of the key is held to, and that of a gain.
_TOLERANCE = 1e-6
_ROUNDING = 1e-9


def _scan(between: ArrayLike | None, count: int) -> Array:
    """An answer may be far smaller than the range, so the scan also closes in on 0."""
    ends = as_finite("between", [] if between is None else between)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise InputError("between must give the lower and the upper end, as in (1, 10)")
    low, high = ends.tolist()
    if 0 < 10 * low <= high:
        return np.geomspace(low, high, max(count, int(math.log10(high / low) * count / _DECADES)))
    near_zero = np.outer(ends, np.geomspace(0.02, 10.0**-_DECADES, count)).ravel()
    near_zero = near_zero[(near_zero > low) & (near_zero < high) & (low * high <= 0)]
    # At 0 itself many keys are not valid.
    return np.setdiff1d(np.append(np.linspace(low, high, count), near_zero), [0])


def _at(model: Model, key: str, value: float) -> Model:
    return model.replace(**{key: float(value)})


def least_mean(model: Model, key: str, between: ArrayLike | None) -> FloatPair:
    """The key's best value, as a root of the slope, and the mean time there."""

    @cache
    def mean(value: float) -> float:
        return min(unchecked_mean(_at(model, key, value)), sys.float_info.max / 1e3)

    grid = _scan(between, _SCAN)
    ends = grid[ENDS]
    best = np.argmin(list(map(mean, grid)))
    low, high = grid.take([best - 1, best + 1], mode="clip")
    width = high - low
    tiny = _ZERO * width
    rough = optimize.minimize_scalar(mean, bounds=(low, high), options={"xatol": tiny}).x
    found = min(rough, grid[best], key=mean)
    least = mean(found)
    if not least < min(map(mean, ends)) * (1 - 1e-10):
        first, last = (unchecked_mean(_at(model, key, each)) for each in ends)
        raise NoLimitError(
            f"the mean time has no minimum inside this range: it is {first:.6g} at {key} = "
            f"{grid[0]:g} and {last:.6g} at {grid[-1]:g}; widen between"
        )
    size = np.clip(abs(found), _STEP * width, width)
    room = abs(ends - found).min()
    step = min(_STEP * size, room / 4)
    while (rise := max(mean(found - step), mean(found + step)) / least - 1) > _RISE:
        if (step := step / 3) < tiny + 1e-8 * abs(found):
            break

    warn_beyond(_TOLERANCE, _NOISE * step / abs(rise * size), ", because the minimum is so flat")

    def slope(value: float) -> float:
        return np.dot([1, -8, 8, -1], [mean(value + k * step) for k in (-2, -1, 1, 2)])

    # At a kink or a jump the slope has no root.
    root = root_between(slope, found - step, found + step, 1e-10)
    if mean(root) <= least * (1 + 1e-11):
        found = root
    return float(found), checked(kernel_of(_at(model, key, found)), mean_of)


class Gain(NamedTuple):
    """The most that exponential resets gain, for each reset in a mean time, and at which rate."""

    size: float  # it is negative if every rate loses
    rate: float  # 0 if the slowest resets do best


def gain(model: Model) -> Gain:
    """The greatest (1 − m(r)/m(0)) / (r m(0)), which passes through 0 at any kind of threshold."""

    free = kernel_of(model.replace(reset="none"))
    process = model.process
    unreset = float(mean_of(free))
    if process.delay.tail_index(inf) <= 1:
        return Gain(-1.0, 0.0)
    has_slope = not process.killing
    index = free.tail_index()
    is_wide = index <= 2 and process.delay.independent and has_slope
    if unreset == inf or is_wide:
        return Gain(1.0, 0.0)
    # The `unit` is the parameter that brings one reset.
    if has_slope:
        unit = 1 / unreset
        count = _RATES_A_DECADE
        model = with_policy(model, "exponential", unit)
    else:
        unit = process.scales.clock.moment(1) / unreset
        count = _FACTORS_A_DECADE
    scales = kernel_of(model).pooled.first.break_points()
    times = scales.min() / 10, unreset / _SLOWEST[0]
    mean = mean_time(model, "exponential", times, has_slope)

    def at(logs: Any) -> Any:
        return (1 - mean(unit * np.exp(logs)).real / unreset) * np.exp(-logs)

    highest = math.log(unreset / times[0])
    logs = np.arange(math.log(1e-3), highest, math.log(10) / count)
    gains = np.nan_to_num(at(logs), nan=-inf)
    if has_slope:
        # A tail of index α bends the slope as r^(α − 2), which Richardson's rule takes out.
        near, far = -mean(_SLOWEST * unit).imag / COMPLEX_STEP / _SLOWEST / unreset
        slowest = near + (near - far) / (10 ** np.clip(index - 2, 1e-3, 1) - 1)
    else:
        slowest = np.polyfit(_SLOW, at(np.log(_SLOW)), _SLOW.size - 1)[-1]
    inner = gains[1:-1]
    peaks = 1 + np.flatnonzero((inner > gains[:-2]) & (inner >= gains[2:]))
    found = [Gain(float(slowest), 0.0), Gain(float(gains[-1]), inf)]
    for peak in peaks[np.argsort(-gains[peaks])[:2]]:
        around = logs[peak - 1], logs[peak + 1]
        best = optimize.minimize_scalar(lambda u: -at(u), bounds=around)
        found.append(Gain(float(-best.fun), unit * math.exp(best.x)))
    return max(found)


def crossing(model: Model, key: str, between: ArrayLike) -> tuple[float, Gain, bool]:
    """The threshold, the best resets just beside it, and whether they help below it."""
    kernel_of(model, "passage")
    if key.split(".")[0] == "reset":
        raise InputError(f"the threshold tries every reset rate, so {key} makes no difference")

    def at(value: float) -> Gain:
        return gain(_at(model, key, value))

    grid = _scan(between, _SIGNS)
    gains = list(map(at, grid))
    helps = [each.size > 0 for each in gains]
    low_helps = helps[0]
    changes = np.flatnonzero(np.diff(helps))
    if not changes.size:
        raise NoLimitError(
            f"there is no threshold in this range: resetting {'always' if low_helps else 'never'} "
            f"helps. The best relative gain per reset is {gains[0].size:+.3g} at {key} = "
            f"{grid[0]:g} and {gains[-1].size:+.3g} at {grid[-1]:g}; widen between"
        )
    if changes.size > 1:
        places = " and ".join(f"between {grid[i]:.4g} and {grid[i + 1]:.4g}" for i in changes)
        raise NoLimitError(f"there are thresholds {places}; narrow between to one of them")
    (first,) = changes
    low, high = grid[first : first + 2]
    found = root_between(lambda value: np.clip(at(value).size, -1, 1), low, high, 1e-10)
    change = abs(gains[first].size - gains[first + 1].size)
    warn_beyond(_TOLERANCE, _ROUNDING / change, ", because resets change the mean so little")
    step = 1e-7 * min(high - low, abs(found) or 1)
    return found, at(found - step if low_helps else found + step), low_helps


def threshold(model: Model, key: str, between: ArrayLike) -> float:
    """Return the value of a key at which exponential resetting starts or ceases to help.

    It finds both kinds of threshold: the best rate may leave 0 smoothly, or by a jump.

    Parameters
    ----------
    model : Model
        The process. Its `reset` is ignored, except that a rate r(x) is scaled.
    key : str
        A numeric key of the model, such as "motion.drift".
    between : pair of float
        The range to search. An `InputError` is raised unless it holds one threshold.

    Returns
    -------
    float
        The value.

    Examples
    --------
    >>> from resetting import Model, theory
    >>> reset = {"law": "exponential", "rate": 1}
    >>> model = Model(motion={"kind": "diffusion", "D": 1}, reset=reset, target=1)
    >>> print(f"{theory.threshold(model, 'motion.drift', (0.1, 4)):.5g}")
    2
    """
    return crossing(model, key, between)[0]
