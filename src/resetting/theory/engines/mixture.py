"""A start that is drawn from several: the weighted sum of an engine for each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from resetting.durations.mixed import (
    Mixed,
    all_breakpoints,
    combined,
    sum_of_logs,
    sum_of_measures,
    weighted_sum,
)
from resetting.durations.tail import leading
from resetting.model.propagator import Masses, Propagator
from resetting.numerics.arrays import Array, Floats
from resetting.numerics.groups import end_to_end
from resetting.theory.engines.base import Engine, Exits

# Of smooth distributions, break points within this share of each other are kept once.
_SAME_BREAKPOINT = 0.03


def _all_masses(weights: Floats, parts: list[Masses]) -> Masses:
    pairs = zip(weights, parts, strict=True)
    return Masses(*end_to_end((part.at, weight * part.weights) for weight, part in pairs))


def _sum_of_exits(weights: Floats, parts: list[Exits]) -> Exits:
    hits, resets, survival, errors = zip(*parts, strict=True)
    sums = (weighted_sum(weights, each) for each in (hits, resets, survival))
    return Exits(*sums, np.max(errors, axis=0))  # type: ignore[call-arg]


@dataclass(eq=False)
class MixtureEngine(Engine):
    _parts: list[tuple[float, Engine]]

    laplace = combined("laplace", _sum_of_exits)
    flux = combined("flux", weighted_sum)
    edge = combined("edge", lambda _, edges: min(edges))
    tail = combined("tail", leading)
    arrivals = combined("arrivals", sum_of_measures)

    def __post_init__(self) -> None:
        self.features = self._parts[0][1].features
        self.exit_time = _MixedTime(self._each("exit_time"))
        self.propagator = _MixedPropagator(self._each("propagator"))

    def _each(self, name: str) -> list[Any]:
        return [(weight, getattr(part, name)) for weight, part in self._parts]

    @cached_property
    def in_frequency(self) -> Propagator:
        return _MixedPropagator(self._each("in_frequency"))

    @property
    def refinement(self) -> int:
        return max(part.refinement for _, part in self._parts)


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
    _parts: Any

    density = combined("density", weighted_sum)
    probability = combined("probability", weighted_sum)
    snapshots = combined("snapshots", weighted_sum)
    mean_square = combined("mean_square", weighted_sum)
    transform = combined("transform", weighted_sum)
    bin_transform = combined("bin_transform", weighted_sum)
    equilibrium = combined("equilibrium", weighted_sum)
    log_density = combined("log_density", sum_of_logs)
    log_transform = combined("log_transform", sum_of_logs)
    masses = combined("masses", _all_masses)
    fronts = combined("fronts", _all_masses)
    break_points = combined("break_points", all_breakpoints)
    landmarks_at = combined("landmarks_at", all_breakpoints)
    arrival = combined("arrival", lambda _, times: max(times))
