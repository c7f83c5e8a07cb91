"""What every engine offers.

An engine follows the motion from a start, which may be random, until it *exits*: into a target, or
by a reset at the rate r(x), if there is one. Resets that come by the clock are not its concern.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from resetting.durations.base import Duration
from resetting.measured.empirical import Empirical
from resetting.model.hitting import HittingTime, Transform
from resetting.model.propagator import Masses, Propagator
from resetting.numerics.arrays import Array
from resetting.numerics.measure import Density, Measure
from resetting.theory.estimate import NEGLIGIBLE

# The tolerance of the solvers, which is met with the renewal sum on top.
SOLVED = 1e-7
# The imaginary part of f(x (1 + i STEP)) is STEP x f′(x), with no difference taken.
COMPLEX_STEP = 1e-30


class Exits(NamedTuple):
    """Laplace transforms, by s. None of them is found as a difference of the others."""

    hits: Array  # the flux into each target, by rows
    resets: Array
    survival: Array
    error: Any = 0.0  # relative; NaN for a real s left of the spectrum's edge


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

    @property
    @abstractmethod
    def features(self) -> Features: ...

    @property
    @abstractmethod
    def exit_time(self) -> Duration:
        """The distribution of the time until a hit or a reset."""

    @property
    @abstractmethod
    def propagator(self) -> Propagator:
        """Of the paths that have not exited."""

    @abstractmethod
    def laplace(self, s: Array) -> Exits:
        """For a flat array of s. At 0 it gives the limit from the right."""

    @abstractmethod
    def flux(self, t: Array) -> Array:
        """The density in time of each exit: a row for each target, and a last one for resets."""

    @property
    @abstractmethod
    def decay_rate(self) -> float:
        """The transforms are analytic right of −decay_rate. It may be up to 0.1% too small."""

    @property
    def in_frequency(self) -> Propagator:
        """A propagator whose `transform` takes no quadrature, if it has one."""
        return self.propagator

    @property
    def fineness(self) -> int:
        """The factor by which a strong drift needs finer contours."""
        return 1

    def hits_in_closed_form(self, t: Array) -> Array | None:
        """The flux into each target at positive times, if it needs no solver."""
        return None

    def until(self, t: float) -> Empirical:
        """The exit time as a list of atoms, at least up to t, if it has nothing else."""
        assert isinstance(self.exit_time, Empirical)
        return self.exit_time

    def require_a_scan(self) -> None:  # noqa: B027
        """Raises a TooLargeError if it cannot be solved hundreds of times."""

    def arrivals(self, target: int, until: float = math.inf) -> Masses:
        """The times at which an exit in that row of `flux` has a probability of its own.

        It may leave out those after `until`.
        """
        return Masses.none(np.zeros(()))

    def exits(self, row: int, until: float = math.inf) -> Measure:
        """The times of the exits in that row of `flux`. It may leave out those after `until`."""
        time = self.exit_time
        density = Density(lambda t: self.flux(t)[row], time.break_points(), jumps=time.jumps())
        return Measure(*self.arrivals(row, until), (density,))

    def exit_moments(self, order: int) -> tuple[Array, Array]:
        """∫ tᵏ × the flux dt for k = 0 … order: into all the targets, and of the resets.

        Only engines with a reset rate are asked.
        """
        raise NotImplementedError


class NoExit(HittingTime):
    """Of a motion with no target and no reset rate."""

    @property
    def support(self) -> tuple[float, float]:
        return math.inf, math.inf

    def _pdf(self, t: Array) -> Array:
        return np.zeros(np.shape(t))

    def break_points(self) -> Array:
        return np.empty(0)

    def transform(self, s: Any) -> Transform:
        return Transform(0 * s, 1 / s, 0 * s)


def time_weighted(laplace: Callable[[Array], Exits], s: Any) -> Transform:
    """The transforms of the exit time, with E T e^(−sT) as a derivative.

    That is a central difference in ln s, of the sixth order.
    """
    step = 4e-3
    stencil = np.array([-1, 9, -45, 0, 45, -9, 1]) / (60 * step)
    near = np.ravel(s)[:, None] * np.exp(step * np.arange(-3, 4))
    found = laplace(near.ravel())
    density = (found.hits.sum(axis=0) + found.resets).reshape(near.shape)
    survival = found.survival.reshape(near.shape)
    with np.errstate(all="ignore"):
        # −s d/ds of the density, from whichever of it and its complement is the smaller.
        by_complement = (near * survival) @ stencil
        by_logarithm = -density[:, 3] * (np.log(density / density[:, 3:4]) @ stencil)
        slope = np.where(np.abs(density[:, 3]) > 0.5, by_complement, by_logarithm)
    parts = density[:, 3], survival[:, 3], np.where(np.isfinite(slope), slope, 0) / near[:, 3]
    return Transform(*(part.reshape(np.shape(s)) for part in parts))


def first_moments(laplace: Callable[[Array], Exits], tiny_rate: float) -> Array:
    """`exit_moments` up to the first order, by a complex step."""
    step = COMPLEX_STEP * tiny_rate
    found = laplace(np.array([tiny_rate + 1j * step]))
    both = np.array([found.hits.sum(), found.resets[0]])
    return np.c_[both.real, -both.imag / step]


def like(s: Any, *values: Array) -> list[Array]:
    """Real, if s is."""
    return [each if np.iscomplexobj(s) else each.real for each in values]
