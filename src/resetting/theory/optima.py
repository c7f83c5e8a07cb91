"""The best exponential rate and the best sharp time, under the model's refractory law.

The mean time is scanned over all scales, together with its slope. An optimum is a root of that
slope, as in eq:DerivativeMFPT, which locates it far better than the flat minimum could.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from resetting.errors import AccuracyWarning, InputError
from resetting.model.hitting import HittingTime
from resetting.model.process import Model
from resetting.model.rests import Rest
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.panels import mesh, tabulate
from resetting.numerics.roots import find_root
from resetting.theory.attempts import Attempt, exponential_attempt, passage_moments, sharp_attempt
from resetting.theory.moments import raw_moments
from resetting.theory.routes import hitting_time

Protocol = Literal["exponential", "sharp"]
NEVER: dict[Protocol, float] = {"exponential": 0.0, "sharp": math.inf}

# The imaginary part of f(x (1 + i STEP)) is STEP x f′(x), with no difference taken.
_STEP = 1e-30
# A smaller relative gain is rounding.
_LEAST_GAIN = 1e-12


@dataclass(frozen=True)
class Optimum:
    """Where no resetting helps, `parameter` is the rate 0 or the time inf."""

    protocol: Protocol
    parameter: float
    mean_time: float
    helps: bool


def optimal_rate(model: Model) -> float:
    """The best exponential reset rate; 0 if none helps."""
    return optimum(model).parameter


def optimum(model: Model, protocol: Protocol = "exponential") -> Optimum:
    """The least mean time over one protocol's parameter. The model's own reset law is ignored.

    Measured times are taken as the true law, which flatters the result; `advice` does not.
    """
    if protocol not in NEVER:
        raise InputError(f"protocol must be 'exponential' or 'sharp', not {protocol!r}")
    model.require_completion()
    never = Optimum(
        protocol, NEVER[protocol], raw_moments(model.replace(reset="none"), 1)[1], False
    )
    strata = model.strata or [(1.0, model)]
    with quiet():
        if model.rest.tail_index(math.inf) <= 1:
            return never
        if protocol == "sharp" and (runs := model.motion.measured_runs):
            candidates, means = runs.law.landmarks(), np.zeros(1)
            for share, part in runs.strata:
                attempt = sharp_attempt(part.law, candidates, model.rest)
                means = means + share * passage_moments(attempt, attempt)[1]
        else:
            candidates, means = _local_minima(model, strata, protocol)
    best = int(np.argmin(np.nan_to_num(means, nan=np.inf)))
    if never.mean_time == math.inf and not means[best] < math.inf:
        message = "resetting helps, but even the least mean time is too large for a float"
        warnings.warn(f"{message}, so the optimum is not known", AccuracyWarning, stacklevel=2)
        return Optimum(protocol, math.nan, math.inf, True)
    if not means[best] < never.mean_time * (1 - _LEAST_GAIN):
        return never
    return Optimum(protocol, float(candidates[best]), float(means[best]), True)


def _local_minima(
    model: Model, strata: list[tuple[float, Model]], protocol: Protocol
) -> tuple[Array, Array]:
    hits = [hitting_time(model, start) for start in (model.x0, model.reset_position)]
    scales = np.concatenate([hit.landmarks() for hit in hits])
    low, high = (
        scales.min() / 100,
        max(scales.max(), float(model.rest.moment(1, scales.min()))) * 1e12,
    )
    times = np.geomspace(low, high, int(12 * math.log10(high / low)))
    if not hits[0].atoms:
        times = np.union1d(times, scales)
    grid = 1 / times[::-1] if protocol == "exponential" else times
    curves = [(share, _mean_time(part, protocol, high)) for share, part in strata]

    def mean(parameter: Any) -> Any:
        return sum(share * curve(parameter) for share, curve in curves)

    values = mean(grid)
    falling = values.imag < 0
    turns = np.flatnonzero(falling[:-1] & ~falling[1:] & np.isfinite(values[:-1]))
    # Rounding makes false turns where the curve is flat, so only the lowest few are refined.
    turns = turns[np.argsort(values.real[turns])[:3]]
    roots = [find_root(lambda p: mean(np.array(p)).imag, grid[i], grid[i + 1]) for i in turns]
    candidates = np.array([*roots, grid[np.nanargmin(np.append(values.real, np.inf)) % grid.size]])
    means = mean(candidates).real
    means[-1] *= 1 + _LEAST_GAIN  # a grid point wins only at the grid's end
    return candidates, means


def _mean_time(model: Model, protocol: Protocol, longest: float) -> Callable[[Array], Array]:
    starts = dict.fromkeys((model.x0, model.reset_position))
    attempts = [_attempts(hitting_time(model, x), model.rest, protocol, longest) for x in starts]

    def mean(parameter: Array) -> Array:
        found = [attempt(parameter) for attempt in attempts]
        return passage_moments(found[0], found[-1])[1]

    return mean


def _attempts(
    hit: HittingTime, rest: Rest, protocol: Protocol, longest: float
) -> Callable[[Array], Attempt]:
    """One attempt as a function of the parameter, carrying its derivative as an imaginary part."""
    linear = rest.linear
    assert linear
    if protocol == "exponential":
        return lambda rate: exponential_attempt(hit, rate * (1 + 1j * _STEP), linear)
    edges = mesh(hit.landmarks(), longest)
    time_won = tabulate(lambda t: t * hit.pdf(t), edges, 1e-13, 1e-30, relative_until=math.inf)

    def attempt(time: Array) -> Attempt:
        flux = 1j * _STEP * time * hit.pdf(time)
        left = hit.sf(time) - flux
        won = [hit.cdf(time) + flux, time_won.integral_to(time) + time * flux]
        time = time * (1 + 1j * _STEP)
        return Attempt(won, [left, rest.moment(1, time, time) * left])

    return attempt
