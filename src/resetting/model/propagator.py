"""Where a particle that is never reset may be found."""

from abc import ABC, abstractmethod
from math import nan
from typing import Any, NamedTuple

import numpy as np

from resetting.numerics.arrays import EMPTY, Array, Interval, OfTwoArrays
from resetting.numerics.groups import in_chunks
from resetting.numerics.line import LineAt, over_line

# A density below this has begun to lose digits to underflow.
SMALLEST = 1e-250


class Masses(NamedTuple):
    """Point masses, along a first axis: where or when each is, and its weight."""

    at: Array
    weights: Array

    @classmethod
    def none(cls, like: Array) -> "Masses":
        return cls(*np.empty((2, 0, *np.shape(like))))


class Propagator(ABC):
    """p(x, t | start) of the paths that no target has absorbed. x and t broadcast."""

    start: float
    _times_at_once = 48  # that share one quadrature over x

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
        return getattr(self, "landmarks", lambda x: EMPTY)(x)  # a user's class may say so

    def arrival(self, x: Array) -> float:
        """Roughly how long diffusion alone takes to reach the farthest x."""
        raise NotImplementedError

    def log_density(self, x: Array, t: Array) -> Array | None:
        """If it has a form that does not underflow."""
        return None

    def transform(self, x: Array, s: Any) -> Array | None:
        """∫ e^(−st) density(x, t) dt, if that takes no quadrature. s may be a column."""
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

    def landmarks_at(self, t: Array) -> Array:
        """Positions that bracket a narrow peak or a jump of the density at these times."""
        return EMPTY

    def snapshots(self, x: Array, t: Array) -> Array:
        """The density by x and t, for many positions and few times."""
        return self.density(x[:, None], t)

    def integral(self, function: OfTwoArrays, t: Array, line: LineAt) -> Array:
        """∫ function(x, t) p(x, t) dx, with the point masses. The `line` suits a given time."""

        def at(t: Array) -> Array:
            def integrand(x: Array) -> Array:
                return times_density(function(x, t[:, None]), self.snapshots(x, t).T)

            near = line(t.min())
            breakpoints = np.r_[
                near.breakpoints, self.landmarks_at(t), near.centre + line(t.max()).scale
            ]
            x, weights = self.masses(t)
            atoms = np.sum(function(x, t) * weights, axis=0, where=weights > 0)
            return atoms + over_line(integrand, near._replace(breakpoints=breakpoints)).value

        distinct, column = np.unique(t, return_inverse=True)
        return in_chunks(at, distinct, self._times_at_once)[column]

    def mean_square(self, point: float, t: Array, line: LineAt, span: Interval) -> Array:
        """E (X − point)², without a target. The times that matter lie within `span`."""
        squares = self.integral(lambda x, _: (x - point) ** 2, np.maximum(t, 1e-8 * span[0]), line)
        return np.where(t > 0, squares, (self.start - point) ** 2)


def times_density(weight: Array, density: Array) -> Array:
    """Their product, which is NaN where the density has lost its digits."""
    return np.where(abs(density) < SMALLEST, nan, weight * density)
