"""A start that is drawn from several: the weighted sum of an engine for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from resetting.durations.mixed import Mixed
from resetting.durations.tail import leading
from resetting.model.propagator import Masses, Propagator
from resetting.numerics.arrays import AnyFunction, Array
from resetting.numerics.groups import end_to_end
from resetting.numerics.measure import Measure
from resetting.theory.engines.base import Engine, Exits

# Of smooth distributions, break points within this share of each other are kept once.
_SAME_BREAKPOINT = 0.03


def _combined(name: str, combine: AnyFunction) -> Any:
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
    pairs = zip(weights, parts, strict=True)
    return Masses(*end_to_end((part.at, weight * part.weights) for weight, part in pairs))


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
        members = self.members
        self.features = members[0].features

        self.exit_time = _MixedTime(
            [(w, part.exit_time) for w, part in zip(self.weights, members, strict=True)]
        )
        self.propagator = _MixedPropagator(self.weights, [part.propagator for part in members])

    @cached_property
    def in_frequency(self) -> Propagator:
        return _MixedPropagator(self.weights, [part.in_frequency for part in self.members])

    @property
    def refinement(self) -> int:
        return max(part.refinement for part in self.members)


@dataclass(eq=False)
class _MixedTime(Mixed):
    _parts: Any

    def break_points(self) -> Array:
        breakpoints = super().break_points()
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
