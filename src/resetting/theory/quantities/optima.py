"""The best exponential rate and the best sharp time, under the model's refractory period.

The mean time is scanned over all scales, together with its slope. An optimum is a root of that
slope, as in eq:DerivativeMFPT, which locates it far better than the flat minimum could.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from math import inf, nan
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.normal_form import Process, field_regions
from resetting.model.policies import with_any_reset_time, with_policy
from resetting.model.process import Model
from resetting.numerics.arrays import EMPTY, Array, FloatPair, leading_run, require_choice
from resetting.numerics.roots import root_between
from resetting.numerics.special import special
from resetting.numerics.warning import warn
from resetting.theory.accuracy import checked, is_exact
from resetting.theory.dispatch import hits_on_atoms
from resetting.theory.kernel import kernel_of
from resetting.theory.quantities.moments import mean_of, unchecked_mean
from resetting.theory.quantities.over_keys import least_mean
from resetting.theory.tuning import Protocol, mean_time

NEVER: dict[str, float] = {"exponential": 0.0, "sharp": inf}
_AT_ONCE = {"exponential": inf, "sharp": 0.0}

# The scan's reset times: from this share of the first hits to that multiple of the last, which is
# larger where a linear delay makes them cheap.
_SHORTEST = 0.01
_LONGEST = 1e6
_LONGEST_IF_LINEAR = 1e12
_SHORTEST_IF_RANDOM_X_RESET = 1e-4
# The same range for the factor on a rate r(x).
_FACTORS = (1e-4, 1e7)
# How many are tried. Each factor costs a solution of its own.
_RATES_A_DECADE = 12
_FACTORS_A_DECADE = 3
# Sharp resets follow every turn of a formula of phase.
_TIMES_A_DECADE = 200
# A delay may jump at some reset times, so the scan also tries both sides of each.
_BESIDE = (1 - 1e-13, 1 + 1e-13)
# Of a reset in a step.
_HIGHEST_LOG_ODDS = 8.0
# A local minimum is worth telling of if the mean rises by this share on both sides of it.
_LEAST_DEPTH = 1e-7
# Rounding makes false turns where the curve is flat, so only the lowest few are refined.
_MOST_MINIMA = 3
# At a jump the slope has a root within this share of the minimum itself.
_SAME_MINIMUM = 1e-4
# A smaller relative gain is rounding. The solver of the free motion has 100 times as much.
_LEAST_GAIN = 1e-12
# The relative accuracy of an optimum: with a solver, and in closed form.
_ROOT = (1e-11, 1e-15)
# The scan's mean at the optimum must agree this well with the mean that is computed by itself.
_SAME_MEAN = 1e-7


@dataclass(frozen=True)
class Optimum:
    """The best resets of one protocol, as `optimum` finds them.

    Attributes
    ----------
    protocol : {"exponential", "sharp"}
        Poissonian resets, or resets at a fixed period.
    parameter : float
        The rate, or the time between resets. Where no resetting helps, 0 or inf. For a rate that
        depends on the position, the exponential protocol's is a factor on that rate. For
        geometric resets it is the probability in each step.
    mean_time : float
        The mean first-passage time with that parameter.
    helps : bool
        Whether that is shorter than without resets.
    others : tuple of pairs
        The parameter and the mean time at each other local minimum, lowest first.

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=1)
    >>> print(f"{theory.optimum(model).mean_time:.5g}")
    2.5238
    """

    protocol: str
    parameter: float
    mean_time: float
    helps: bool
    others: tuple[FloatPair, ...] = ()


def optimal_rate(model: Model) -> float:
    """Return the exponential reset rate with the least mean first-passage time.

    Parameters
    ----------
    model : Model
        The process.

    Returns
    -------
    float
        0 if no rate helps. For geometric resets it is the probability in each step, and for a
        rate r(x) the factor on that rate.

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=1)
    >>> print(f"{theory.optimal_rate(model):.5g}")
    0.70592
    """
    return optimum(model).parameter


def optimum(
    model: Model,
    protocol: Protocol = "exponential",
    *,
    over: str | None = None,
    between: ArrayLike | None = None,
) -> Optimum:
    r"""Return the least mean first-passage time over one protocol's parameter.

    The model's own `reset` is ignored, except that a rate r(x) is scaled. Measured times
    are taken as the true distribution, which is optimistic; `resetting.advice.advise` is not.

    Parameters
    ----------
    model : Model
        The process.
    protocol : {"exponential", "sharp"}
        Poissonian resets, or resets at a fixed period.
    over : str, optional
        A numeric key of the model, such as "motion.stiffness", to vary in place of the resets.
        The model then keeps its `reset`, and the result's `protocol` is this key.
    between : pair of float, optional
        The range of that key. An `InputError` is raised if the least mean lies at one of its ends.

    Returns
    -------
    Optimum
        The parameter, and the mean time there.

    Notes
    -----
    .. math:: \partial \langle \tau \rangle / \partial r = 0

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=1)
    >>> theory.optimum(model, "sharp").helps
    True
    """
    require_choice("protocol", protocol, *NEVER)
    process = kernel_of(model, "passage").process
    if over is not None:
        return Optimum(over, *least_mean(model, over, between), helps=True)
    if between is not None:
        raise InputError("between is the range of a key; name that key with over")
    unreset = model.replace(reset="none")
    never = Optimum(protocol, NEVER[protocol], unchecked_mean(unreset), False)
    if protocol == "sharp" or not process.killing:
        # A delay that is not linear has to be valid after every reset time.
        model = unreset if process.delay.linear else with_any_reset_time(model)
    kernel = kernel_of(model).pooled
    process = kernel.process
    engine = kernel.first.engine
    engine.require_a_scan()
    if process.delay.tail_index(inf) <= 1 and (process.delay.linear or protocol != "sharp"):
        return never
    cutoffs = EMPTY
    if protocol == "sharp" and hits_on_atoms(process):
        cutoffs = engine.until(inf).break_points()
    if lag := process.motion.step_time:  # whose steps come early by their rounding
        cutoffs = lag * np.round(cutoffs / lag)
    if cutoffs.size and process.delay.linear:  # only those times are worth trying
        means = mean_time(model, protocol, (cutoffs[0], cutoffs[-1]))(cutoffs).real
        minima = _Minima(cutoffs, means, inf, [])
    else:
        minima = _local_minima(model, protocol, cutoffs)
    found = _best(model, never, minima)
    others = [
        each
        for each in minima.distinct
        if not math.isclose(each[0], found.parameter, rel_tol=_SAME_MINIMUM)
    ]
    return replace(found, others=tuple(sorted(others, key=itemgetter(1))))


class _Minima(NamedTuple):
    parameters: Array
    mean_times: Array
    under_fastest_resets: float
    distinct: list[FloatPair]  # those that are more than rounding


def _best(model: Model, never: Optimum, minima: _Minima) -> Optimum:
    protocol = never.protocol
    candidates, means, fastest, _ = minima
    # Roots come first, so a point of the scan wins only at a jump or at the scan's end.
    best = np.argmax(means <= np.fmin.reduce(means) * (1 + _LEAST_GAIN))
    least = float(means[best])
    if never.mean_time == inf and not least < inf:
        warn(
            "even the least mean time is too large for a float, or the target cannot be reached, "
            "so the optimum is not known"
        )
        return Optimum(protocol, nan, inf, True)
    is_closed = is_exact(kernel_of(model))
    least_gain = _LEAST_GAIN * (1 if is_closed else 100)
    if fastest and not least < never.mean_time * (1 - least_gain):
        return never
    if fastest <= least * (1 + 1e-9):
        warn(
            "faster resets are always better, since they take no time; add a refractory period. "
            f"The mean time {'is an upper bound' if fastest else 'tends to 0'}"
        )
        return Optimum(protocol, _AT_ONCE[protocol], fastest, True)
    found = Optimum(protocol, float(candidates[best]), least, True)
    if not is_closed:
        mean = checked(kernel_of(with_policy(model, protocol, found.parameter)), mean_of)
        if not math.isclose(mean, least, rel_tol=_SAME_MEAN):
            warn(
                f"the search for the optimum found a mean time of {least:.6g}, but "
                f"there it is {mean:.6g}: the optimum is uncertain"
            )
            return replace(found, mean_time=mean)
    return found


def _local_minima(model: Model, protocol: Protocol, cutoffs: Array) -> _Minima:
    kernel = kernel_of(model)
    process = kernel.process
    delay = process.delay
    attempts = [kernel.attempt_from(start) for start in process.starts.distinct]
    scales = np.concatenate([attempt.break_points() for attempt in attempts])
    latest = scales.max()
    low = _SHORTEST * scales.min()
    high = _LONGEST * latest
    if linear := delay.linear:
        high = _LONGEST_IF_LINEAR * max(latest, linear.moment(1, scales.min()))
    if process.starts.is_random:  # a start beside the target makes the fastest resets count
        waiting = delay.quantile(0.5, low)
        low = min(low * _SHORTEST_IF_RANDOM_X_RESET, _SHORTEST * (waiting or inf))
    is_cheap = protocol == "sharp" and not (linear or delay.needs_distance)
    count = _TIMES_A_DECADE if is_cheap else _RATES_A_DECADE
    times = np.geomspace(low, high, int(count * math.log10(high / low)))
    jumps = np.outer(delay.break_points(), _BESIDE)
    near_atoms = np.outer(cutoffs, 1 + _SAME_MINIMUM * np.arange(-1, 2))
    times = np.union1d(times, np.append(jumps, near_atoms if hits_on_atoms(process) else scales))
    grid = 1 / times[::-1] if protocol == "exponential" else times
    if process.motion.step_time and process.killing:
        grid = special.expit(np.arange(math.log(0.01 * low / latest), _HIGHEST_LOG_ODDS, 0.3))
    elif process.killing:
        grid = _factors(process, scales)
    mean = mean_time(model, protocol, (low, high))
    values = mean(grid)
    scanned = values.real
    falling = values.imag < 0
    lowest = np.fmin(scanned, inf).argmin()
    turns = np.flatnonzero(falling[:-1] & ~falling[1:] & np.isfinite(values[:-1]))
    turns = turns[scanned[turns].argsort()[:_MOST_MINIMA]]
    is_deep = np.array([_depth(scanned, turn) for turn in turns]) > _LEAST_DEPTH
    is_kept = is_deep | (scanned[turns] <= 2 * scanned[lowest])
    turns = turns[is_kept]
    roots = [
        root_between(
            lambda p: float(mean(np.array(p)).imag), grid[i], grid[i + 1], _ROOT[is_exact(kernel)]
        )
        for i in turns
    ]
    candidates = np.array([*roots, grid[lowest]])
    means = mean(candidates).real

    fastest = float(scanned[-1 if protocol == "exponential" else 0])
    if _lands_on_a_target(process):
        fastest = 0.0
    distinct = [(float(candidates[i]), float(means[i])) for i in np.flatnonzero(is_deep[is_kept])]
    return _Minima(candidates, means, fastest, distinct)


def _lands_on_a_target(process: Process) -> bool:
    """Whether free resets can draw positions beside a perfect target.

    The mean time then falls as 1/√r in the end, though perhaps only beyond any scan.
    """
    is_free = process.delay.is_zero and process.boundaries.reactivity == inf
    if not (is_free and process.starts.is_random and process.motion.field) or process.killing:
        return False
    return any(
        side.end.absorbs and not side.end.is_singular and region.pdf(side.end.position) > 0
        for region in field_regions(process, process.starts.reset)
        for side in region.tabulated_field.sides
    )


def _factors(process: Process, scales: Array) -> Array:
    """On a rate r(x): around the one that brings a reset in the time of a search."""
    longest = max(scales.max(), process.delay.quantile(0.5, scales.max()))
    low, high = process.scales.clock.moment(1) * np.divide(_FACTORS, [longest, np.median(scales)])
    return np.geomspace(low, high, int(_FACTORS_A_DECADE * math.log10(high / low)))


def _depth(values: Array, turn: Any) -> float:
    """The share by which a curve rises on both sides of the minimum after that point."""
    least = values[turn : turn + 2].min()
    sides = values[turn::-1], values[turn + 1 :]
    rises = [np.fmax.reduce(side[: leading_run(~(side < least))], initial=least) for side in sides]
    return min(rises) / least - 1
