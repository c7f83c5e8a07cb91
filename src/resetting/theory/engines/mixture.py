"""A start that is drawn from several: the weighted sum of an engine for each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from resetting.model.hitting import HittingTime, Transform
from resetting.model.propagator import Masses, Propagator
from resetting.numerics.arrays import Array
from resetting.theory.engines.base import Engine, Exits, Features

# Of smooth distributions, break points within this share of each other are kept once.
_SAME_MARK = 0.03


@dataclass(eq=False)
class MixtureEngine(Engine):
    weights: Sequence[float]
    engines: Sequence[Engine]

    def summed(self, of: Callable[[Engine], Any]) -> Any:
        """None if any engine gives that."""
        parts = [of(engine) for engine in self.engines]
        if any(part is None for part in parts):
            return None
        return sum(w * np.asarray(part) for w, part in zip(self.weights, parts, strict=True))

    def log_summed(self, of: Callable[[Engine], Array | None]) -> Array | None:
        """The same, of logarithms, which may be complex."""
        parts = [of(engine) for engine in self.engines]
        if any(part is None for part in parts):
            return None
        logs = np.array(parts)
        unit = np.maximum(logs.real.max(axis=0), np.finfo(float).min)
        return unit + np.log(np.tensordot(self.weights, np.exp(logs - unit), 1))

    def listed(self, of: Callable[[Engine], Masses]) -> Masses:
        parts = [of(engine) for engine in self.engines]
        weighted = [w * part.weights for w, part in zip(self.weights, parts, strict=True)]
        return Masses(np.concatenate([part.at for part in parts]), np.concatenate(weighted))

    @property
    def features(self) -> Features:
        return self.engines[0].features

    @cached_property
    def exit_time(self) -> "_MixedTime":
        return _MixedTime(self)

    @cached_property
    def propagator(self) -> "_MixedPropagator":
        return _MixedPropagator(self)

    def laplace(self, s: Array) -> Exits:
        parts = [engine.laplace(s) for engine in self.engines]
        *values, errors = zip(*parts, strict=True)
        totals = [np.tensordot(self.weights, each, 1) for each in values]
        return Exits(totals[0], totals[1], totals[2], np.max(errors, axis=0))

    def flux(self, t: Array) -> Array:
        return self.summed(lambda engine: engine.flux(t))

    @property
    def decay_rate(self) -> float:
        return min(engine.decay_rate for engine in self.engines)

    @property
    def fineness(self) -> int:
        return max(engine.fineness for engine in self.engines)

    def arrivals(self, target: int, until: float = math.inf) -> Masses:
        return self.listed(lambda engine: engine.arrivals(target))

    def exit_moments(self, order: int) -> tuple[Array, Array]:
        hits, resets = self.summed(lambda engine: engine.exit_moments(order))
        return hits, resets


@dataclass(eq=False)
class _MixedTime(HittingTime):
    whole: MixtureEngine

    @property
    def _times(self) -> list[Any]:
        return [engine.exit_time for engine in self.whole.engines]

    def _summed(self, of: Callable[[Any], Any]) -> Any:
        return self.whole.summed(lambda engine: of(engine.exit_time))

    def _pdf(self, t: Array) -> Array:
        return self._summed(lambda time: time.pdf(t))

    def _cdf(self, t: Array) -> Array:
        return self._summed(lambda time: time.cdf(t))

    def _sf(self, t: Array) -> Array:
        return self._summed(lambda time: time.sf(t))

    def _moment(self, order: int) -> float:
        return float(self._summed(lambda time: time.moment(order)))

    def central_moment(self, order: int) -> float:
        """From those of the parts, so that narrow ones keep their digits."""
        mean = self.moment(1)
        return float(
            self._summed(
                lambda time: time.central_moments(order).shifted(time.moment(1) - mean)[order]
            )
        )

    def transform(self, s: Any) -> Transform:
        return Transform(*self._summed(lambda time: time.transforms(s)))

    def point_masses(self) -> dict[float, float]:
        found: dict[float, float] = {}
        for weight, time in zip(self.whole.weights, self._times, strict=True):
            for at, mass in time.point_masses().items():
                found[at] = found.get(at, 0.0) + weight * mass
        return found

    @cached_property
    def never(self) -> float:
        return float(self._summed(lambda time: time.never))

    @property
    def support(self) -> tuple[float, float]:
        return min(time.support[0] for time in self._times), math.inf

    @property
    def tail_index(self) -> float:
        return min(time.tail_index for time in self._times)

    def break_points(self) -> Array:
        marks = np.concatenate([time.break_points() for time in self._times])
        if self.point_masses():
            return marks
        return marks[np.unique(np.log(marks) // _SAME_MARK, return_index=True)[1]]


@dataclass(eq=False)
class _MixedPropagator(Propagator):
    whole: MixtureEngine

    def _summed(self, of: Callable[[Propagator], Any]) -> Any:
        return self.whole.summed(lambda engine: of(engine.propagator))

    def density(self, x: Array, t: Array) -> Array:
        return self._summed(lambda free: free.density(x, t))

    def log_density(self, x: Array, t: Array) -> Array | None:
        return self.whole.log_summed(lambda engine: engine.propagator.log_density(x, t))

    def log_transform(self, x: float, s: Array) -> Array | None:
        return self.whole.log_summed(lambda engine: engine.in_frequency.log_transform(x, s))

    def probability(self, low: Array, high: Array, t: Array) -> Array:
        return self._summed(lambda free: free.probability(low, high, t))

    def masses(self, t: Array) -> Masses:
        return self.whole.listed(lambda engine: engine.propagator.masses(t))

    def fronts(self, x: Array) -> Masses:
        return self.whole.listed(lambda engine: engine.propagator.fronts(x))

    def break_points(self, x: Array) -> Array:
        return np.concatenate([each.propagator.break_points(x) for each in self.whole.engines])

    def arrival(self, x: Array) -> float:
        return max(engine.propagator.arrival(x) for engine in self.whole.engines)

    def transform(self, x: Array, s: Any) -> Array | None:
        return self.whole.summed(lambda engine: engine.in_frequency.transform(x, s))

    def bin_transform(self, low: Array, high: Array, s: float) -> Array | None:
        return self._summed(lambda free: free.bin_transform(low, high, s))

    def equilibrium(self, x: Array) -> Array | None:
        return self._summed(lambda free: free.equilibrium(x))

    def landmarks_at(self, t: Array) -> Array:
        return np.concatenate([each.propagator.landmarks_at(t) for each in self.whole.engines])

    def snapshots(self, x: Array, t: Array) -> Array:
        return self._summed(lambda free: free.snapshots(x, t))

    def mean_square(self, *arguments: Any) -> Array:
        return self._summed(lambda free: free.mean_square(*arguments))
