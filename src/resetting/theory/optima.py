"""The best exponential rate and the best sharp time, under the model's refractory law."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from resetting.arrays import Array, quiet
from resetting.errors import InputError
from resetting.model.hitting import DiffusiveHit, EmpiricalHit, Hit
from resetting.model.process import Model
from resetting.theory.moments import Attempt, combine, exponential_attempt
from resetting.theory.panels import mesh, tabulate
from resetting.theory.roots import find_root

Protocol = Literal["exponential", "sharp"]
NEVER: dict[Protocol, float] = {"exponential": 0.0, "sharp": math.inf}

# The imaginary part of f(x (1 + i STEP)) is STEP x f′(x), with no difference taken.
_STEP = 1e-30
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
    hits = model.hit(model.x0), model.hit(model.reset_position)
    never = Optimum(protocol, NEVER[protocol], hits[0].moment(1), False)
    with quiet():
        if model.rest.moment(1) == math.inf:
            return never
        if protocol == "sharp" and isinstance(hits[0], EmpiricalHit):
            candidates = hits[0].landmarks()
            attempt = sharp_attempt(hits[0], candidates)
            means = combine(model, attempt, attempt)[1]
        else:
            candidates, means = _local_minima(model, hits, protocol)
    best = int(np.argmin(np.nan_to_num(means, nan=np.inf)))
    if not means[best] < never.mean_time * (1 - _LEAST_GAIN):
        return never
    return Optimum(protocol, float(candidates[best]), float(means[best]), True)


def sharp_attempt(hit: EmpiricalHit, cutoff: Array) -> Attempt:
    time_won = np.append(0, np.cumsum(hit.weights * hit.times))
    done, left = np.searchsorted(hit.times, cutoff, side="right"), hit.sf(cutoff)
    return Attempt([hit.cdf(cutoff), time_won[done]], [left, cutoff * left])


def _local_minima(model: Model, hits: tuple[Hit, Hit], protocol: Protocol) -> tuple[Array, Array]:
    scales = np.concatenate([hit.landmarks() for hit in hits])
    low, high = scales.min() / 100, max(scales.max(), model.rest.moment(1)) * 1e12
    times = np.geomspace(low, high, int(12 * math.log10(high / low)))
    if isinstance(hits[0], DiffusiveHit):
        times = np.union1d(times, scales)
    grid = 1 / times[::-1] if protocol == "exponential" else times
    first, later = (_attempts(hit, protocol, high) for hit in hits)

    def mean(parameter: Any) -> Any:
        renewed = later(parameter)
        same = model.x0 == model.reset_position
        return combine(model, renewed if same else first(parameter), renewed)[1]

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


def _attempts(hit: Hit, protocol: Protocol, longest: float) -> Callable[[Array], Attempt]:
    """One attempt as a function of the parameter, carrying its derivative as an imaginary part."""
    if protocol == "exponential":
        return lambda rate: exponential_attempt(hit, rate * (1 + 1j * _STEP))
    assert isinstance(hit, DiffusiveHit)
    edges = mesh(hit.landmarks(), longest)
    time_won = tabulate(lambda t: t * hit.pdf(t), edges, 1e-13, 1e-30, relative_until=math.inf)

    def attempt(time: Array) -> Attempt:
        flux = 1j * _STEP * time * hit.pdf(time)
        left = hit.sf(time) - flux
        won = [hit.cdf(time) + flux, time_won.integral_to(time) + time * flux]
        return Attempt(won, [left, time * (1 + 1j * _STEP) * left])

    return attempt
