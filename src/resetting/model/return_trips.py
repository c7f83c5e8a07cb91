"""The way back to the reset position, which comes between a reset and its refractory period."""

import math
from functools import partial
from itertools import product
from math import inf
from typing import Any

import numpy as np

from resetting.formulas.formula import zeros_of
from resetting.model.parameters import CurveOfX
from resetting.model.part import OPTIONAL, Conflict, Part
from resetting.numerics.arrays import Array, Floats, quiet
from resetting.validation import Positive

# So far out a potential shows whether it grows faster than a logarithm.
_FAR = np.array([1e20, 1e30])
# A potential that grows by more than this many times ln |x| is as steep as any.
_STEEP = 1e3


class ReturnTrip(Part):
    """How a particle gets back to `x_reset` after a reset. Targets do not act on it meanwhile.

    Parameters
    ----------
    speed : float, optional
        It travels at this constant speed.
    potential : str, optional
        Or it diffuses in this potential of x, in units of kT, until it first reaches `x_reset`.
    time : float, optional
        Or it takes this time from anywhere, at the constant speed that this needs.

    Examples
    --------
    >>> ReturnTrip(speed=2)
    ReturnTrip(speed=2.0)
    """

    speed: Positive | None = OPTIONAL
    potential: CurveOfX | None = OPTIONAL
    time: Positive | None = OPTIONAL
    _conflicts = (
        Conflict(
            "speed",
            lambda trip: not (trip.speed or trip.potential or trip.time),
            "missing; give a speed or a potential or a time, as in speed: 2",
        ),
        Conflict(
            "speed",
            lambda trip: trip.speed and (trip.potential or trip.time),
            "cannot go with a time or a potential; keep one or the other",
        ),
        Conflict(
            "potential",
            lambda trip: trip.potential and trip.time,
            "cannot go with a time; keep one or the other",
        ),
    )

    def duration(self, offset: Array) -> Array:
        """Of a trip in a straight line, from each x − x_reset."""
        return np.full(np.shape(offset), self.time) if self.time else np.abs(offset) / self.speed

    def work(self, reset_position: float, offset: Array) -> Array:
        """U(x) − U(x_reset)."""
        assert self.potential is not None
        return self.potential(reset_position + offset) - self.potential(np.array(reset_position))

    def tail_index(self, direction: int) -> float:
        """Of its duration from one open side: (a + 1)/2, if the potential grows as a ln |x|."""
        assert self.potential is not None
        with quiet():
            near, far = self.potential(direction * _FAR)
            growth = (far - near) / math.log(_FAR[1] / _FAR[0])
        is_steep = far == inf or growth > _STEEP
        return inf if is_steep else round((np.nan_to_num(growth) + 1) / 2, 6)


class Payment(ReturnTrip):
    """In place of the trip's duration, a cost that depends on its work."""

    each: str

    def kinks(self, reset_position: float, levels: list[float]) -> Floats:
        """The distances at which the potential has a kink, or the work passes one of the levels."""
        assert self.potential is not None
        found = [abs(x - reset_position) for x in self.potential.break_points()]

        def excess(side: int, level: float, distance: Any) -> Any:
            return self.work(reset_position, side * distance) - level

        for side, level in product((-1, 1), levels):
            found += zeros_of(partial(excess, side, level))
        return tuple(found)
