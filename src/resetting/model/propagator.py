"""Where a particle that is never reset may be found."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from resetting.numerics.arrays import Array


@dataclass(frozen=True)
class Boundaries:
    """The absorbing ends of the line, in rising order."""

    targets: tuple[float, ...] = ()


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
