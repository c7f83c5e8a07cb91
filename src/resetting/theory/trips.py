"""Return trips. Each method takes the offsets x − x_reset at which trips begin."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.model.boundaries import Boundaries
from resetting.model.field import Field, walls_of
from resetting.model.normal_form import Process
from resetting.numerics.arrays import Array, ArrayFunction, Interval
from resetting.numerics.chebyshev import interpolation_among
from resetting.numerics.panels import Piecewise, mesh, tabulate
from resetting.numerics.quadrature import is_on_a_vertical_line
from resetting.numerics.series import Series
from resetting.theory.backward import BackwardEquation, moment_slope
from resetting.theory.dispatch import in_field
from resetting.theory.engines.base import EXACTLY
from resetting.theory.estimate import NEGLIGIBLE

# A returning particle does not climb this much higher, in kT, than where it began.
_CLIMB = 70.0
_FARTHEST = 1e30
# Far beyond this value, in kT, the potential has no digits left for the solver.
_HIGHEST = 1e14
# Along a vertical line, ln E e^(−sT) is a polynomial in ln s of this degree, to rounding.
_DEGREE = 28
# Values on one panel differ by at most this factor, so that the small ones keep their digits.
_SPAN = 1e3


@dataclass(frozen=True)
class StraightTrip:
    """At a constant velocity."""

    duration: ArrayFunction
    edge = inf  # E e^(λT) is finite for each λ below it

    def moments(self, order: int, offset: Array) -> Series:
        return Series.of_constant(self.duration(offset), order)

    def log_transform(self, s: Array, offset: Array) -> Array:
        """ln E e^(−sT), by s and offset."""
        return -np.outer(s, self.duration(offset))

    def time_at(self, places: Array, offset: Array) -> Array:
        """The mean time spent in a unit length: by place and offset, which broadcast."""
        passes = (places * offset > 0) & (abs(places) < abs(offset))
        # At x_reset, where it jumps, each side gives half.
        return np.where(
            offset != 0, (passes + (places == 0) / 2) * self.duration(offset) / abs(offset), 0
        )


@dataclass(frozen=True)
class DiffusiveTrip:
    """In a potential, until the particle first reaches x_reset."""

    field: Field
    x_reset: float
    sides: list[BackwardEquation]  # those that have room
    walls: Interval

    @cached_property
    def edge(self) -> float:
        """The slowest decay rate of a trip from either side."""
        starts = [self.x_reset + side.direction * side.ends[1] / 4 for side in self.sides]
        boundaries = Boundaries((self.x_reset,), self.walls)
        return min(in_field(self.field, x, boundaries).edge(EXACTLY) for x in starts)

    def _integral(self, solution: Callable[[BackwardEquation], Piecewise], offset: Array) -> Array:
        total = 0 * offset[None]
        for side in self.sides:
            if (is_there := side.direction * offset > 0).any():
                found = solution(side).primitive(abs(offset[is_there]))
                total = total + 0 * found[:, :1]
                total[:, is_there] = found
        return total

    def moments(self, order: int, offset: Array) -> Series:
        def moment(k: int) -> ArrayLike:
            return self._integral(partial(moment_slope, order=k), offset)[0] if k else 1.0

        return Series.of(moment, order)

    def log_transform(self, s: Array, offset: Array) -> Array:
        return -self._integral(partial(_decay, s=tuple(s.tolist())), offset)

    def time_at(self, places: Array, offset: Array) -> Array:
        """∫ e^(U(y) − U(x)) / D(y) dy, from x_reset to the nearer of x and the trip's beginning."""
        x_reset = self.x_reset
        field = self.field

        low, high = self.walls

        def at(place: float) -> Array:
            direction = np.sign(place)
            x = np.array(x_reset + place)
            if not (place and low <= x <= high):
                return 0 * offset

            def carried(back: Array) -> Array:
                y = x - direction * back
                return np.exp(field.force(y) - field.force(x)) / field.D(y)

            kinks = abs(np.append(field.break_points(), x_reset + 0.999 * place) - x)
            table = tabulate(carried, mesh(kinks, abs(place)), 1e-12, NEGLIGIBLE, inf, _SPAN)
            return table.integral_from(direction * (place - offset))

        return np.array([at(place) for place in places[:, 0]])


Trip = StraightTrip | DiffusiveTrip


@lru_cache(maxsize=16)
def _decay(side: BackwardEquation, s: tuple[Any, ...]) -> Piecewise:
    """On a vertical line only some s are solved for, and the others are interpolated."""
    rates = np.array(s)
    if rates.size <= _DEGREE or not is_on_a_vertical_line(rates):
        return side.decay(rates)
    chosen, weights = interpolation_among(np.log(rates), _DEGREE + 1)
    found = side.decay(rates[chosen])
    # Over √s it varies less.
    weights = weights * np.sqrt(rates[:, None] / rates[chosen])
    return replace(found, series=np.tensordot(weights, found.series, 1))


def trip_of(process: Process) -> Trip | None:
    trip = process.return_trip
    x_reset = process.starts.reset
    if not (trip and trip.potential):
        return StraightTrip(trip.duration) if trip else None
    field = process.motion.field
    assert field
    returning = Field(field.D, trip.potential, is_potential=True)
    walls = walls_of(process)

    def side(direction: int) -> BackwardEquation:
        def work(distance: Any) -> Array:
            return trip.work(x_reset, direction * distance)

        wall = abs(walls[direction > 0] - x_reset)
        end = min(process.scales.farthest_reset(), wall)
        while work(end) > _HIGHEST:
            end *= 0.9
        summit = work(np.linspace(0, end, 1000)).max() + _CLIMB
        while end < min(wall, _FARTHEST) and work(end) < summit:
            end *= 1.1
        # A power of 2, so that like models share their solutions.
        end = min(2.0 ** (math.ceil(4 * math.log2(end)) / 4), wall) if end else 0.0
        return BackwardEquation(returning, x_reset, direction, (0.0, end), is_wall=end == wall)

    sides = [each for each in (side(-1), side(1)) if each.ends[1]]
    return DiffusiveTrip(returning, x_reset, sides, walls)
