"""The targets and walls of a motion on a line."""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import numpy as np

from resetting.model.field import WHOLE_LINE
from resetting.model.positions import as_law, mean_place
from resetting.numerics.arrays import Array, Floats, Interval
from resetting.validation import problem_at

# On a ring, places this close are one, relative to the period: the rounding of taking the modulus.
_SAME_PLACE = 1e-14


class Stop(NamedTuple):
    position: float
    target: int | None = None  # its number among the targets; None for a wall or infinity

    @property
    def absorbs(self) -> bool:
        return self.target is not None


@dataclass(frozen=True)
class Boundaries:
    """The particle stays between the two `walls`, or on a ring of circumference `period`.

    On a line the targets are in rising order. A particle that starts on one is on this `side`.
    """

    targets: Floats = ()
    walls: Interval = WHOLE_LINE
    reactivity: float = inf
    period: float | None = None
    side: int = 1

    @property
    def cut_period(self) -> float | None:
        """That of a ring which targets cut. A ring without any is unrolled into a line."""
        return self.period if self.targets else None

    def offset(self, x: Any, origin: Any) -> Any:
        """x − origin. On a ring it is the shorter way round."""
        offset = x - origin
        if self.period is None:
            return offset
        offset = offset - self.period * np.round(offset / self.period)
        return np.where(abs(offset) < _SAME_PLACE * self.period, 0.0, offset)

    def is_at_a_target(self, x: float) -> bool:
        return not all(self.offset(target, x) for target in self.targets)

    def stop(self, start: float, direction: int) -> Stop:
        """What a particle meets first on that side of its start: perhaps only infinity."""
        sides = (1, -1) if len(self.targets) == 2 and not self.period else (self.side,) * 2
        ahead = []
        for index, target in enumerate(self.targets):
            way = direction * float(self.offset(target, start))
            is_behind = way < 0 or (way == 0 and direction == sides[index])
            if self.period:
                ahead.append(Stop(start + direction * (way + self.period * is_behind), index))
            elif not is_behind:
                ahead.append(Stop(target, index))
        ahead.append(Stop(self.walls[direction > 0]))
        return min(ahead, key=lambda stop: direction * stop.position)


@lru_cache
def boundaries_of(
    x0: Any,
    x_reset: Any,
    targets: Floats,
    walls: Floats,
    reactivity: float | None,
    period: float | None,
) -> Boundaries:
    """Refuses a layout in which the particle starts outside, or cannot reach a target."""
    starts = [("x0", x) for x in as_law(x0).atoms] + [("x_reset", x) for x in as_law(x_reset).atoms]
    places = [x for _, x in starts]
    ring = Boundaries(targets, reactivity=reactivity or inf, period=period)
    for key, start in starts:
        if not reactivity and ring.is_at_a_target(start):
            fix = "move one of them, or give the target a reactivity"
            raise problem_at("target", f"lies at {key} = {start:g}; {fix}")
        if not period and len(targets) == 2 and not targets[0] <= start <= targets[1]:
            raise problem_at("target", f"{key} = {start:g} must lie between the two; move it")
    if len(targets) == 2 and not ring.offset(*targets):
        raise problem_at("target", "names one place on the ring twice; give it once")
    if period:
        return ring
    low, high = walls if len(walls) == 2 else ring.walls
    lone = walls * (len(walls) == 1)
    for wall in lone:
        if not (side := _side(wall, *places, *targets, mean_place(x_reset))):
            raise problem_at(
                "wall",
                f"lies at x0 = {wall:g}, so the particle may be on either side; "
                "move x0 a little to its side, or give a second wall",
            )
        low, high = sorted([wall, side * inf])
    for key, place in starts + [("target", x) for x in targets]:
        if not low <= place <= high:
            raise problem_at(
                "wall", f"separates the particle from {key} = {place:g}; move one of them"
            )
        if key == "target" and place in walls:
            raise problem_at("wall", f"lies at the target, {place:g}; remove one of them")
    # A start on the target is on the side of the other start, or else of the only wall.
    side = len(targets) == 1 and targets[0] in places and _side(*targets, *places, *lone)
    return replace(ring, walls=(low, high), side=side or 1)


def _side(origin: float, *places: float) -> int:
    """±1 for the first of the places that lies elsewhere, or 0."""
    return next((1 if x > origin else -1 for x in places if x != origin), 0)


def in_one_period(x: Array, period: float | None, low: float = 0.0) -> Array:
    """On a ring, the same places within one period from `low`."""
    return low + (x - low) % period if period else x
