"""The duration of a return trip in a potential, by the place at which it begins."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from resetting.model.cycles import farthest, farthest_reset
from resetting.model.field import Field
from resetting.model.process import Model
from resetting.model.rests.base import Rest
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.riccati import Solution
from resetting.theory.half_line import HalfLine

# A returning particle does not climb this much higher, in kT, than where it began.
_CLIMB = 50.0
_FARTHEST = 1e30
# Far beyond this height the potential has no digits left for the solver.
_HIGHEST = 1e8


@dataclass(frozen=True)
class WayHome:
    below: HalfLine
    above: HalfLine

    def moment(self, order: int, offset: Array) -> Array:
        below, above = (_moment_slope(side, order) for side in (self.below, self.above))
        return _on_both_sides(below, above, offset)

    def log_transform(self, s: Any, offset: Array) -> Array:
        """ln E e^(−sT)."""
        below, above = (_decay(side, s) for side in (self.below, self.above))
        return -_on_both_sides(below, above, offset)


def _on_both_sides(below: Solution | None, above: Solution | None, offset: Array) -> Array:
    total = np.zeros(np.shape(offset))
    for found, is_there in ((below, offset < 0), (above, offset > 0)):
        if found:
            total = total.astype(np.result_type(total, found.series))
            total[is_there] = found.integral(np.abs(offset[is_there]))[0]
    return total


@lru_cache(maxsize=64)
def _moment_slope(side: HalfLine, order: int) -> Solution | None:
    lower = _moment_slope(side, order - 1) if order > 1 else None
    return side.moment_slope(order, lower) if side.ends[1] else None


@lru_cache(maxsize=8, typed=True)
def _decay(side: HalfLine, s: Any) -> Solution | None:
    return side.decay(np.array([s])) if side.ends[1] else None


@lru_cache(maxsize=16)
def way_home(model: Model) -> WayHome:
    trip, field, home = model.return_trip, model.motion.field, model.reset_position
    assert trip and trip.potential and field
    returning = Field(field.D, trip.potential, is_potential=True)

    def side(direction: int) -> HalfLine:
        wall = farthest(model, direction)
        with quiet():
            end = min(farthest_reset(model), wall)
            while trip.work(home, np.array(direction * end)) > _HIGHEST:
                end *= 0.9
            summit = trip.work(home, direction * np.linspace(0, end, 1000)).max() + _CLIMB
            while (
                end < min(wall, _FARTHEST) and trip.work(home, np.array(direction * end)) < summit
            ):
                end *= 1.1
        # A power of 2, so that like models share their solutions.
        end = min(2.0 ** (math.ceil(4 * math.log2(end)) / 4), wall) if end else 0.0
        return HalfLine(returning, home, direction, (0.0, end), is_wall=end == wall)

    return WayHome(side(-1), side(1))


@dataclass(frozen=True, eq=False)
class AfterDiffusing(Rest):
    """The trip from each `offset`, and `then` the refractory period, which is independent of it."""

    then: Rest
    way: WayHome
    offset: Array

    def moment(self, order: int, phase: Array, offset: Any = 0.0) -> Array:
        total = self.then.moment(order, phase, offset) + 0 * self.offset
        for k in range(1, order + 1):
            left = self.then.moment(order - k, phase, offset)
            total = total + math.comb(order, k) * self.way.moment(k, self.offset) * left
        return total

    def transform(self, s: Any, phase: Array) -> tuple[Array, Array]:
        ended, resting = self.then.transform(s, phase)
        logs = self.way.log_transform(s, self.offset)
        return np.exp(logs) * ended, np.exp(logs) * resting - np.expm1(logs) / s
