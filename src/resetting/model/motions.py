"""How the particle moves between resets. A new motion is one class in this file."""

import math
from pathlib import Path
from typing import Any, Literal

import numpy as np

from resetting.arrays import Array
from resetting.model.hitting import DiffusiveHit, Hit
from resetting.model.special import special
from resetting.validation import Block, Number, Positive


class Motion(Block):
    def hit(self, start: float, target: float | None) -> Hit:
        """The law of the free completion time. Without this, a target is not supported."""
        raise NotImplementedError

    def data_files(self) -> list[Path]:
        return []

    def data_digest(self) -> str:
        """Of the numbers in those files, whatever their format."""
        return ""

    def data_report(self) -> str:
        """What was read from them, in a line."""
        return ""


class GaussianMotion(Motion):
    """A motion on the line with a Gaussian propagator, given by `centre` and `variance`."""

    def centre(self, start: Any, t: Array) -> Array:
        raise NotImplementedError

    def variance(self, t: Array) -> Array:
        raise NotImplementedError

    def crossing_exponent(self, start: Any, end: Array, t: Array, target: float) -> Array:
        """−ln P(a path from `start` to `end` touches the target): not positive if it must."""
        raise NotImplementedError

    def landmarks(self, x: Array, start: float) -> Array:
        """Ages near which the density at x may have a narrow peak."""
        return np.empty(0)

    @property
    def is_confining(self) -> bool:
        return False

    def log_density(self, x: Array, t: Array, start: float) -> Array:
        variance = self.variance(t)
        return (x - self.centre(start, t)) ** 2 * (-0.5 / variance) - np.log(
            2 * np.pi * variance
        ) / 2

    def density(self, x: Array, t: Array, start: float, target: float | None = None) -> Array:
        """Of paths that have not touched the target. At t = 0, inf at the start and 0 elsewhere."""
        free = np.exp(self.log_density(x, t, start))
        if target is not None:
            free = free * -np.expm1(-np.maximum(self.crossing_exponent(start, x, t, target), 0))
        return free if np.all(t > 0) else np.where(t > 0, free, np.where(x == start, np.inf, 0.0))

    def probability(
        self, low: Array, high: Array, t: Array, start: float, target: float | None = None
    ) -> Array:
        """The density's integral over [low, high)."""
        spread = np.sqrt(self.variance(t))

        def between(origin: float, log_weight: float = 0.0) -> Array:
            centre = self.centre(origin, t)
            a, b = (low - centre) / spread, (high - centre) / spread
            # Reflected into the lower tail, where the normal CDF keeps its digits.
            a, b = np.minimum(a, -b), np.minimum(b, -a)
            if log_weight == 0:
                return special.ndtr(b) - special.ndtr(a)
            return np.exp(log_weight + special.log_ndtr(b)) - np.exp(
                log_weight + special.log_ndtr(a)
            )

        at_start = (low <= start) & (start < high)
        if target is None:
            return np.where(t > 0, between(start), at_start)
        side = np.minimum if start < target else np.maximum
        low, high = side(low, target), side(high, target)
        inside = between(start) - between(*self.image(start, target))
        return np.where(t > 0, np.maximum(inside, 0), at_start)

    def image(self, start: float, target: float) -> tuple[float, float]:
        """The start and log weight of the image source that absorbs at the target."""
        raise NotImplementedError

    def advance(self, x: Array, elapsed: Array, normals: Array) -> None:
        """Move x to its exact positions after `elapsed`, using up standard normal draws."""
        spread = self.variance(elapsed)
        normals *= np.sqrt(spread, out=spread)
        np.add(self.centre(x, elapsed), normals, out=x)


class Diffusion(GaussianMotion):
    """dx = drift dt + √(2D) dW."""

    kind: Literal["diffusion"] = "diffusion"
    D: Positive
    drift: Number = 0.0

    def centre(self, start: Any, t: Array) -> Array:
        return start + self.drift * t if self.drift else start

    def variance(self, t: Array) -> Array:
        return 2 * self.D * t

    def crossing_exponent(self, start: Any, end: Array, t: Array, target: float) -> Array:
        return (target - start) * (target - end) / (self.D * t)

    def image(self, start: float, target: float) -> tuple[float, float]:
        return 2 * target - start, self.drift * (target - start) / self.D

    def landmarks(self, x: Array, start: float) -> Array:
        return (x[(x - start) * self.drift > 1000 * self.D] - start) / self.drift

    def hit(self, start: float, target: float | None) -> DiffusiveHit:
        assert target is not None
        speed = self.drift * math.copysign(1, target - start)
        return DiffusiveHit(abs(target - start), self.D, speed)


class Harmonic(GaussianMotion):
    """dx = −stiffness (x − center) dt + √(2D) dW."""

    kind: Literal["harmonic"] = "harmonic"
    D: Positive
    stiffness: Positive
    center: Number = 0.0

    def centre(self, start: Any, t: Array) -> Array:
        return start + (start - self.center) * np.expm1(-self.stiffness * t)

    def variance(self, t: Array) -> Array:
        return -self.D / self.stiffness * np.expm1(-2 * self.stiffness * t)

    def landmarks(self, x: Array, start: float) -> Array:
        passing = np.log((start - self.center) / (x - self.center))
        narrow = (x - self.center) ** 2 > 100 * self.D / self.stiffness
        return np.append(passing[narrow & (passing > 0)], 1) / self.stiffness

    @property
    def is_confining(self) -> bool:
        return True
