"""Motions whose free propagator is a Gaussian, with a target by the method of images."""

from abc import abstractmethod
from dataclasses import dataclass
from math import inf, nan, pi
from typing import Any

import numpy as np

from resetting.durations.source import Source
from resetting.model.boundaries import Boundaries
from resetting.model.hitting import HittingTime
from resetting.model.motions.base import Motion, Mover
from resetting.model.positions import normal_between
from resetting.model.propagator import SMALLEST, Propagator
from resetting.numerics.arrays import EMPTY, Array, FloatPair


class GaussianMotion(Motion):
    """Base class for a `Motion` whose position is a Gaussian at each time.

    A subclass needs `centre` and `variance`. With `hit`, `crossing_exponent` and `image`, one
    target is in closed form too.

    Examples
    --------
    >>> from typing import Literal
    >>> from resetting import Model, theory
    >>> class Scaled(GaussianMotion):
    ...     kind: Literal["scaled"] = "scaled"
    ...
    ...     def centre(self, start, t):
    ...         return start
    ...
    ...     def variance(self, t):
    ...         return t**0.5
    >>> print(theory.mean_square_displacement(Model(motion=Scaled(), reset="none"), 4).round(6))
    2.0
    """

    @abstractmethod
    def centre(self, start: Any, t: Array) -> Array:
        """Return the mean position after the times `t`."""

    @abstractmethod
    def variance(self, t: Array) -> Array:
        """Return the variance of the position after the times `t`."""

    def hit(self, start: float, target: float) -> HittingTime | None:
        return None

    def crossing_exponent(self, start: Any, end: Array, t: Array, target: float) -> Array:
        """−ln P(a path from `start` to `end` touches the target): not positive if it must."""
        raise NotImplementedError

    def image(self, start: float, target: float) -> FloatPair:
        """The start and log weight of the image source that absorbs at the target."""
        raise NotImplementedError

    def transform(self, x: Array, s: Any, start: float, target: float | None) -> Array | None:
        """The Laplace transform of the density."""
        return None

    def break_points(self, x: Array, start: float) -> Array:
        """Ages near which the density at x may have a narrow peak."""
        return getattr(self, "landmarks", lambda *_: EMPTY)(x, start)  # its name for users

    @property
    def gaussian(self) -> "GaussianMotion":
        return self

    def spread(self, start: float, t: Any) -> Any:
        return np.sqrt(self.variance(np.array(t)))

    def _is_closed(self, boundaries: Boundaries) -> bool:
        """There is no boundary, but for one target that an image makes absorb at first touch."""
        images = int(type(self).image is not GaussianMotion.image)
        return boundaries == Boundaries(boundaries.targets[:images])

    def hitting_time(self, start: float, boundaries: Boundaries) -> HittingTime | None:
        return self.hit(start, *boundaries.targets) if self._is_closed(boundaries) else None

    def propagator(self, start: float, boundaries: Boundaries) -> Propagator | None:
        return Gaussian(self, start, *boundaries.targets) if self._is_closed(boundaries) else None

    def mover(self, boundaries: Boundaries) -> Mover | None:
        def move(x: Array, elapsed: Array, source: Source, draws: Array) -> None:
            start = x.copy() if boundaries.targets else x
            spread = self.variance(elapsed)
            source.normal(draws)
            draws *= np.sqrt(spread, out=spread)
            np.add(self.centre(x, elapsed), draws, out=x)
            for target in boundaries.targets:
                # The bridge between the two ends may have touched the target.
                exponent = self.crossing_exponent(start, x, elapsed, target)
                x[~(source.exponential(draws) < exponent)] = nan

        return move if self._is_closed(boundaries) else None


@dataclass(frozen=True)
class Gaussian(Propagator):
    motion: GaussianMotion
    start: float
    target: float | None = None

    def _log_free(self, x: Array, t: Array) -> Array:
        """eq:pure_difussion, with this motion's centre and variance."""
        variance = np.maximum(self.motion.variance(t), SMALLEST)  # a power of t may underflow
        exponent = (x - self.motion.centre(self.start, t)) ** 2 * (-0.5 / variance)
        return exponent - np.log(2 * pi * variance) / 2

    def _missing_the_target(self, x: Array, t: Array) -> Array | float:
        """The chance that a bridge to x does."""
        if self.target is None:
            return 1.0
        exponent = self.motion.crossing_exponent(self.start, x, t, self.target)
        return -np.expm1(-np.maximum(exponent, 0))

    def log_density(self, x: Array, t: Array) -> Array:
        return self._log_free(x, t) + np.log(self._missing_the_target(x, t))

    def density(self, x: Array, t: Array) -> Array:
        free = np.exp(self._log_free(x, t)) * self._missing_the_target(x, t)
        return np.where(t > 0, free, np.where(x == self.start, inf, 0.0))

    def probability(self, low: Array, high: Array, t: Array) -> Array:
        spread = np.sqrt(self.motion.variance(t))

        def between(origin: float, log_weight: float = 0.0) -> Array:
            centre = self.motion.centre(origin, t)
            return normal_between((low - centre) / spread, (high - centre) / spread, log_weight)

        at_start = (low <= self.start) & (self.start < high)
        absorbed: Any = 0.0
        if self.target is not None:
            side = np.minimum if self.start < self.target else np.maximum
            low = side(low, self.target)
            high = side(high, self.target)
            absorbed = between(*self.motion.image(self.start, self.target))
        return np.where(t > 0, np.maximum(between(self.start) - absorbed, 0), at_start)

    def break_points(self, x: Array) -> Array:
        return self.motion.break_points(x, self.start)

    def arrival(self, x: Array) -> float:
        return float(np.max((x - self.start) ** 2) / self.motion.variance(np.array(1.0)))

    def transform(self, x: Array, s: Any) -> Array | None:
        return self.motion.transform(x, s, self.start, self.target)

    def equilibrium(self, x: Array) -> Array | None:
        in_the_end = np.array(inf)
        return self.density(x, in_the_end) if self.motion.variance(in_the_end) < inf else None

    def landmarks_at(self, t: Array) -> Array:
        centre = self.motion.centre(self.start, t)
        reach = 9 * np.sqrt(self.motion.variance(t))
        is_narrow = abs(centre - self.start) > reach
        return np.array([centre - reach, centre + reach])[:, is_narrow].ravel()

    def mean_square(self, point: float, t: Array, *_: Any) -> Array:
        return self.motion.variance(t) + (self.motion.centre(self.start, t) - point) ** 2
