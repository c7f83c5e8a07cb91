"""Where a particle that is never reset may be found."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from resetting.numerics.arrays import Array
from resetting.numerics.log_table import with_error

# The tanh-sinh rule on [0, 1], which a root at either end does not slow down.
_STEPS = np.linspace(-3, 3, 193)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.cosh(_STEPS) / np.cosh(np.pi / 2 * np.sinh(_STEPS)) ** 2
_WEIGHTS /= _WEIGHTS.sum()
# A window is widened by its own half on each side, up to where a Gaussian underflows.
_WIDENINGS = 3
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class Focus:
    """For an average over x: the function's kinks, the times that matter, and how it may grow.

    `growth` is roughly the function's size, by the distance from the start.
    """

    kinks: tuple[float, ...]
    shortest: float
    longest: float
    growth: Callable[[Array], Array]


class Masses(NamedTuple):
    """Point masses, along a first axis: where or when each is, and its weight."""

    at: Array
    weights: Array

    @classmethod
    def none(cls, like: Array) -> "Masses":
        return cls(*np.empty((2, 0, *np.shape(like))))


class GaussianSpread(Protocol):
    """A motion whose position after a time t is a Gaussian."""

    def centre(self, start: Any, t: Array) -> Array: ...

    def variance(self, t: Array) -> Array: ...


class Propagator(ABC):
    """p(x, t | start) of the paths that no target has absorbed. x and t broadcast."""

    start: float

    @abstractmethod
    def density(self, x: Array, t: Array) -> Array:
        """At t = 0, inf at the start and 0 elsewhere."""

    def probability(self, low: Array, high: Array, t: Array) -> Array:
        """The density's integral over [low, high)."""
        raise NotImplementedError

    def masses(self, t: Array) -> Masses:
        """The positions that have a probability of their own, which `density` leaves out."""
        return Masses.none(t)

    def fronts(self, x: Array) -> Masses:
        """The times at which those pass x, and the time that each spends in a unit length there."""
        return Masses.none(x)

    def break_points(self, x: Array) -> Array:
        """Times near which the density at these x has a feature."""
        return getattr(self, "landmarks", lambda x: np.empty(0))(x)  # a user's class may say so

    def arrival(self, x: Array) -> float:
        """Roughly how long diffusion alone takes to reach the farthest x."""
        raise NotImplementedError

    def log_density(self, x: Array, t: Array) -> Array | None:
        """If it has a form that does not underflow."""
        return None

    def transform(self, x: Array, s: Any) -> Array | None:
        """∫ e^(−st) density(x, t) dt, if that takes no quadrature."""
        return None

    def log_transform(self, x: float, s: Array) -> Array | None:
        """Its logarithm by s, if that goes on where it underflows. NaN where it is not known."""
        return None

    def bin_transform(self, low: Array, high: Array, s: float) -> Array | None:
        """The `transform` of `probability`."""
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
        width = high - low
        total = 0.0
        mass = 0.0
        stretches = [(low, high)]
        for widening in range(_WIDENINGS + 1):
            x, weights = tanh_sinh(stretches, focus.kinks)
            weights = weights * self.density(x, t[:, None])
            terms = np.where(weights > 0, function(x, t[:, None]) * weights, 0)
            total = total + terms.sum(axis=-1)
            mass = mass + weights.sum(axis=-1)
            # A function that grows fast weighs the far side more than the density does.
            ends = np.array([low - widening * width / 2, high + widening * width / 2]).T
            density = self.density(ends, t[:, None])
            at_ends = np.where(density > 0, np.abs(function(ends, t[:, None])) * density, 0)
            beyond = np.nan_to_num(at_ends.sum(axis=-1) * width / np.abs(total))
            if not (beyond > _NEGLIGIBLE).any():
                break
            stretches = [(ends[:, 0] - width / 2, ends[:, 0]), (ends[:, 1], ends[:, 1] + width / 2)]
        at_start = function(np.full(t.shape, self.start), t)
        return with_error(np.where(mass > 0, total / mass, at_start), np.minimum(beyond, 1))

    def mean_square(self, point: float, t: Array, focus: Focus) -> Array:
        """E (X − point)², without a target."""
        return self.average(lambda x, _: (x - point) ** 2, t, focus)


def tanh_sinh(
    stretches: list[tuple[Array, Array]], kinks: tuple[float, ...]
) -> tuple[Array, Array]:
    """Nodes and weights by time, over stretches that are cut at the kinks."""
    pieces = []
    for low, high in stretches:
        edges = [low, *(np.clip(kink, low, high) for kink in sorted(kinks)), high]
        pieces += [(a[:, None], (b - a)[:, None]) for a, b in pairwise(edges) if (a != b).any()]
    pieces = pieces or [(low[:, None], 0 * low[:, None])]
    x = np.hstack([first + width * _NODES for first, width in pieces])
    return x, np.hstack([width * _WEIGHTS for _, width in pieces])
