"""A start that is drawn from several: the weighted sum of an engine for each."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from resetting.durations.tail import leading
from resetting.model.propagator import Masses, Propagator
from resetting.numerics.arrays import Array
from resetting.numerics.measure import Measure
from resetting.theory.engines.base import Engine, EngineExitTime, Exits

# Of smooth distributions, break points within this share of each other are kept once.
_SAME_BREAKPOINT = 0.03


def _combined(name: str, combine: Callable[..., Any]) -> Any:
    """A method that asks each part. It gives None if any of them does."""

    def method(self: Any, *arguments: Any) -> Any:
        found = [getattr(part, name)(*arguments) for part in self.members]
        return None if any(each is None for each in found) else combine(self.weights, found)

    return method


def _sum(weights: Array, values: Any) -> Array:
    return np.tensordot(weights, values, 1)


def _sum_of_logs(weights: Array, logs: Any) -> Array:
    """They may be complex."""
    unit = np.maximum(np.real(logs).max(axis=0), np.finfo(float).min)
    return unit + np.log(_sum(weights, np.exp(logs - unit)))


def _all_masses(weights: Array, parts: list[Masses]) -> Masses:
    weighted = [weight * part.weights for weight, part in zip(weights, parts, strict=True)]
    return Masses(np.concatenate([part.at for part in parts]), np.concatenate(weighted))


def _all_breakpoints(_: Array, breakpoints: list[Array]) -> Array:
    return np.concatenate(breakpoints)


def _sum_of_exits(weights: Array, parts: list[Exits]) -> Exits:
    hits, resets, survival, errors = zip(*parts, strict=True)
    sums = (_sum(weights, each) for each in (hits, resets, survival))
    return Exits(*sums, np.max(errors, axis=0))  # type: ignore[call-arg]


@dataclass(eq=False)
class MixtureEngine(Engine):
    weights: Sequence[float]
    members: Sequence[Engine]

    laplace = _combined("laplace", _sum_of_exits)
    flux = _combined("flux", _sum)
    edge = _combined("edge", lambda _, edges: min(edges))
    tail = _combined("tail", leading)
    arrivals = _combined(
        "arrivals", lambda weights, parts: sum(map(Measure.scaled, parts, weights), Measure())
    )

    def __post_init__(self) -> None:
        self.features = self.members[0].features

    @cached_property
    def exit_time(self) -> "_MixedTime":
        return _MixedTime(self, self.weights, [part.exit_time for part in self.members])

    @cached_property
    def propagator(self) -> Propagator:
        return _MixedPropagator(self.weights, [part.propagator for part in self.members])

    @cached_property
    def in_frequency(self) -> Propagator:
        return _MixedPropagator(self.weights, [part.in_frequency for part in self.members])

    @property
    def refinement(self) -> int:
        return max(part.refinement for part in self.members)


@dataclass(eq=False)
class _MixedTime(EngineExitTime):
    weights: Any
    members: list[Any]

    _cdf = _combined("cdf", _sum)
    _sf = _combined("sf", _sum)
    _moment = _combined("moment", np.dot)

    def central_moment(self, order: int) -> float:
        """From those of the parts, so that narrow ones keep their digits."""
        mean = self.moment(1)
        parts = [
            each.central_moments(order).shifted(each.moment(1) - mean) for each in self.members
        ]
        return np.dot(self.weights, [each[order] for each in parts])

    def point_masses(self) -> dict[float, float]:
        found: Any = Counter()
        for weight, part in zip(self.weights, self.members, strict=True):
            found.update({time: weight * mass for time, mass in part.point_masses().items()})
        return found

    @cached_property
    def never(self) -> float:
        return np.dot(self.weights, [part.never for part in self.members])

    @property
    def support(self) -> tuple[float, float]:
        return min(part.support[0] for part in self.members), math.inf

    @property
    def tail_index(self) -> float:
        return min(part.tail_index for part in self.members)

    def break_points(self) -> Array:
        breakpoints = np.concatenate([part.break_points() for part in self.members])
        if self.point_masses():
            return breakpoints
        return breakpoints[np.unique(np.log(breakpoints) // _SAME_BREAKPOINT, return_index=True)[1]]


@dataclass(eq=False)
class _MixedPropagator(Propagator):
    weights: Sequence[float]
    members: list[Propagator]

    density = _combined("density", _sum)
    probability = _combined("probability", _sum)
    snapshots = _combined("snapshots", _sum)
    mean_square = _combined("mean_square", _sum)
    transform = _combined("transform", _sum)
    bin_transform = _combined("bin_transform", _sum)
    equilibrium = _combined("equilibrium", _sum)
    log_density = _combined("log_density", _sum_of_logs)
    log_transform = _combined("log_transform", _sum_of_logs)
    masses = _combined("masses", _all_masses)
    fronts = _combined("fronts", _all_masses)
    break_points = _combined("break_points", _all_breakpoints)
    landmarks_at = _combined("landmarks_at", _all_breakpoints)
    arrival = _combined("arrival", lambda _, times: max(times))
