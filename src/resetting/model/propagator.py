"""Where a particle that is never reset may be found."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from resetting.numerics.arrays import Array

# The tanh-sinh rule on [0, 1], which a root at either end does not slow down.
_STEPS = np.linspace(-3, 3, 193)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.cosh(_STEPS) / np.cosh(np.pi / 2 * np.sinh(_STEPS)) ** 2


@dataclass(frozen=True)
class Focus:
    """For an average over x: the function's kinks, the times that matter, and how it may grow."""

    kinks: tuple[float, ...]
    shortest: float
    longest: float
    power: float


class Propagator:
    """p(x, t | start) of the paths that no target has absorbed. x and t broadcast."""

    start: float

    def density(self, x: Array, t: Array) -> Array:
        """At t = 0, inf at the start and 0 elsewhere."""
        raise NotImplementedError

    def probability(self, low: Array, high: Array, t: Array) -> Array:
        """The density's integral over [low, high)."""
        raise NotImplementedError

    def landmarks(self, x: Array) -> Array:
        """Times near which the density at these x has a feature."""
        return np.empty(0)

    def arrival(self, x: Array) -> float:
        """Roughly how long diffusion alone takes to reach the farthest x."""
        raise NotImplementedError

    def log_density(self, x: Array, t: Array) -> Array | None:
        """If it has a form that does not underflow."""
        return None

    def transform(self, x: Array, s: Any) -> Array | None:
        """∫ e^(−st) density(x, t) dt, if that takes no quadrature."""
        return None

    def equilibrium(self, x: Array) -> Array | None:
        """The density's long-time limit, if it is normalised."""
        return None

    def window(self, t: Array) -> tuple[Array, Array]:
        """Between these places lie all but a negligible share of the paths."""
        raise NotImplementedError

    def average(self, function: Callable[[Array, Array], Array], t: Array, focus: Focus) -> Array:
        """E function(X, t) over the paths that are not absorbed, for a flat array of times."""
        low, high = self.window(t)
        edges = [low, *(np.clip(kink, low, high) for kink in sorted(focus.kinks)), high]
        pieces = [(a[:, None], (b - a)[:, None]) for a, b in pairwise(edges) if not (a == b).all()]
        pieces = pieces or [(low[:, None], 0 * low[:, None])]
        x = np.hstack([first + width * _NODES for first, width in pieces])
        weights = np.hstack([width * _WEIGHTS for _, width in pieces]) * self.density(x, t[:, None])
        mean = np.sum(function(x, t[:, None]) * weights, axis=-1) / weights.sum(axis=-1)
        at_start = function(np.full(t.shape, self.start), t)
        return np.where(weights.sum(axis=-1) > 0, mean, at_start)

    def mean_square(self, point: float, t: Array, focus: Focus) -> Array:
        """E (X − point)², without a target."""
        return self.average(lambda x, _: (x - point) ** 2, t, focus)
