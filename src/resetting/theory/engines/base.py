"""What every engine offers.

An engine follows the motion from a start, which may be random, until it *exits*: into a target, or
by a reset at the rate r(x), if there is one. Resets that come by the clock are not its concern.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from resetting.durations.tail import NO_TAIL, Tail
from resetting.model.hitting import HittingTime
from resetting.model.propagator import Propagator
from resetting.numerics.arrays import EMPTY, ZERO, Array, FloatFunction
from resetting.numerics.measure import Density, Measure
from resetting.theory.engines.tails import at_a_pole, of_known_form
from resetting.theory.estimate import NEGLIGIBLE

# The tolerance of the solvers, which is met with the renewal sum on top.
SOLVED = 1e-7
# The relative accuracy of a decay rate that only guides a method, and of one that is a result.
ROUGHLY = 1e-3
EXACTLY = 1e-13
# The power of t that goes with a branch point like √s.
_BRANCH_POINT = 1.5
# With a heavier tail, a transform nears its mean too slowly as s → 0.
LIGHT_TAIL = 1.2
# Far away, r × the time to diffuse there: more than this leaves no power law.
MANY_RESETS = 1e6


class Exits(NamedTuple):
    """Laplace transforms, by s. None of them is found as a difference of the others."""

    hits: Array  # the flux into each target, by rows
    resets: Array
    survival: Array
    error: Any = 0.0  # relative; NaN for a real s left of the spectrum's edge

    @property
    def all_hits(self) -> Array:
        return self.hits.sum(axis=0)


def like(s: Any, values: Array) -> Array:
    """The values of a transform are real if s is."""
    return values if np.iscomplexobj(s) else values.real


class Features(NamedTuple):
    """How an engine can be used. Reading them solves nothing."""

    reset_rate: Any = None  # r, as a function of the position
    is_exact: bool = False  # it has no error but rounding
    tolerance: float = 1e-6  # the relative error that functions of time are held to
    negligible: float = NEGLIGIBLE  # smaller values have an absolute error
    has_real_spectrum: bool = False  # its transforms can be inverted on a bent contour
    has_time_domain: bool = True  # else it has transforms only


class Engine(ABC):
    """The time scales and the tail of the motion are those of its `exit_time`."""

    features: Any  # its `Features`
    exit_time: Any  # the `Duration` until a hit or a reset
    propagator: Any  # the `Propagator` of the paths that have not exited
    # From a tolerance to λ, from below: the transforms of the fluxes are analytic right of −λ.
    edge: FloatFunction
    refinement: Any = 1  # the factor by which a strong drift needs finer contours

    @abstractmethod
    def laplace(self, s: Array) -> Exits:
        """For a flat array of s. At 0 it gives the limit from the right."""

    @abstractmethod
    def flux(self, t: Array) -> Array:
        """The density in time of each exit: a row for each target, and a last one for resets."""

    @cached_property
    def decay_rate(self) -> float:
        return self.edge(ROUGHLY)

    @property
    def mean_time(self) -> float:
        """Until an exit, from the limit of its transform."""
        return self.laplace(ZERO).survival.item()

    @property
    def power(self) -> float:
        """p, if its fluxes decay as t^−p with no exponential."""
        return 1 + self.exit_time.tail_index

    def tail(self, weight: float = 1.0) -> Tail | None:
        """Of the flux of hits, plus `weight` × that of resets. None if it is not known.

        The edge of the spectrum is a pole, or else the branch point of a motion without bounds.
        """

        def transform(s: Array) -> Array:
            found = self.laplace(s)
            return found.all_hits + weight * found.resets

        def flux(t: Array) -> Array:
            *hits, resets = self.flux(t)
            return sum(hits) + weight * resets

        if (rate := self.edge(EXACTLY)) == inf:
            return NO_TAIL
        if found := rate and at_a_pole(transform, rate):
            return found
        form = Tail(rate, _BRANCH_POINT if rate else self.power)
        if not self.features.has_time_domain or form.power == inf:
            return form
        return of_known_form(flux, form, self.exit_time.break_points().max())

    @property
    def in_frequency(self) -> Propagator:
        """A propagator whose `transform` takes no quadrature, if it has one."""
        return self.propagator

    def hits_in_closed_form(self, t: Array) -> Array | None:
        """The flux into each target at positive times, if it needs no solver."""
        return None

    def transform_with_trip(self, s: Array, decay: Array) -> Array | None:
        """∫ G̃(x, s) e^(−decay |x − start|) dx, for the resolvent G̃, if it has a closed form."""
        return None

    def until(self, t: float) -> Any:
        """The exit time as an `Empirical`, at least up to t, if it has nothing but atoms."""
        return self.exit_time

    def require_a_scan(self) -> None:  # noqa: B027
        """Raises a TooLargeError if it cannot be solved hundreds of times."""

    def arrivals(self, row: int) -> Measure:
        """The point masses of the exits in that row of `flux`."""
        return Measure()

    def exits(self, row: int, until: float = inf) -> Measure:
        """The times of the exits in that row of `flux`. It may leave out those after `until`."""
        time = self.exit_time
        density = Density(lambda t: self.flux(t)[row], time.break_points(), jumps=time.jumps())
        return self.arrivals(row) + Measure(densities=(density,))

    def exit_moments(self, order: int) -> Array | None:
        """∫ tᵏ × the flux dt, by k and for all hits and all resets, if it has them exactly."""
        return None


@dataclass(eq=False)
class EngineExitTime(HittingTime):
    """What the exit time of any engine has by its fluxes. The engine has `time_scales`."""

    engine: Any

    def _pdf(self, t: Array) -> Array:
        return self.engine.flux(t).sum(axis=0)

    def break_points(self) -> Array:
        return self.engine.time_scales

    def _moment(self, order: int) -> float:
        if order >= self.tail_index:
            return inf
        if order == 1:
            return self.engine.mean_time
        known = self.engine.exit_moments(order)
        return super()._moment(order) if known is None else known[order].sum()

    def central_moment(self, order: int) -> float:
        if self.engine.exit_moments(0) is None:
            return super().central_moment(order)
        return self.moments(order).centred()[order]


class NoExit(HittingTime):
    """Of a motion with no target and no reset rate."""

    support = inf, inf

    def break_points(self) -> Array:
        return EMPTY
