"""The targets and walls of a motion on a line."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator, TypeAdapter

from resetting.formulas.scope import is_in_a_model, names_in
from resetting.model import states
from resetting.validation import Number, problem_at

# On a ring, places this close are one, relative to the period: the rounding of taking the modulus.
_SAME_PLACE = 1e-14


def position_from(given: Any) -> Any:
    """A position, or in a chain the name of a state."""
    if (numbers := states.scope()) is not None:
        return states.known_name(given, numbers)
    if isinstance(given, str) and not is_in_a_model() and names_in(given):
        return given  # a name, or a formula, until a model takes it in
    return _NUMBER.validate_python(given)


def _several(given: Any) -> Any:
    if not isinstance(given, list | tuple | np.ndarray):
        return None if given is None else position_from(given)
    places = [position_from(each) for each in given]
    if states.scope() is not None:
        if not 1 <= len(set(places)) == len(places):
            raise ValueError("must list one state or more, each once")
    elif not 1 <= len(set(places)) == len(places) <= 2:
        raise ValueError("must be one position, or two different ones, as in [-1, 2]")
    return places[0] if len(places) == 1 else tuple(places)


_NUMBER: TypeAdapter[float] = TypeAdapter(Number, config={"defer_build": True})
Place = Annotated[Any, PlainValidator(position_from)]
Places = Annotated[Any, PlainValidator(_several)]


def each_position(places: Any) -> tuple[Any, ...]:
    return () if places is None else places if isinstance(places, tuple) else (places,)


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

    targets: tuple[float, ...] = ()
    walls: tuple[float, float] = (-math.inf, math.inf)
    reactivity: float = math.inf
    period: float | None = None
    side: int = 1

    @property
    def are_plain(self) -> bool:
        """There is no wall and no ring, and a target absorbs at first touch."""
        return self == Boundaries(self.targets)

    @property
    def cut_period(self) -> float | None:
        """That of a ring which targets cut. A ring without any is unrolled into a line."""
        return self.period if self.targets else None

    def offset(self, x: Any, origin: Any) -> Any:
        """x − origin. On a ring it is the shorter way round."""
        if self.period is None:
            return x - origin
        offset = x - origin - self.period * np.round((x - origin) / self.period)
        return np.where(np.abs(offset) < _SAME_PLACE * self.period, 0.0, offset)

    def stop(self, start: float, direction: int) -> Stop:
        """What a particle meets first on that side of its start: perhaps only infinity."""
        wall = Stop(self.walls[direction > 0])
        ahead = []
        for index, target in enumerate(self.targets):
            way = direction * float(self.offset(target, start))
            is_behind = way < 0 or (way == 0 and direction == self._side_of(index))
            if self.period is not None:
                target = start + direction * (way + self.period * is_behind)
            elif is_behind:
                continue
            ahead.append(Stop(target, index))
        return min([*ahead, wall], key=lambda stop: direction * stop.position)

    def _side_of(self, index: int) -> int:
        is_between = len(self.targets) == 2 and self.period is None
        return (1, -1)[index] if is_between else self.side


def boundaries_of(
    starts: tuple[tuple[str, float], ...],
    centre: float,
    targets: tuple[float, ...],
    walls: tuple[float, ...],
    reactivity: float | None,
    period: float | None,
) -> Boundaries:
    """Refuses a layout in which the particle starts outside, or cannot reach a target.

    `starts` are the keys and the places from which it can start with a probability of their own.
    `centre` is the mean reset position.
    """
    places = [start for _, start in starts]
    if reactivity is not None and not targets:
        raise problem_at("reactivity", "needs a target; add one, or remove this key")
    ring = Boundaries(targets, reactivity=reactivity or math.inf, period=period)
    for key, start in starts:
        if reactivity is None and any(ring.offset(target, start) == 0 for target in targets):
            fix = "move one of them, or give the target a reactivity"
            raise problem_at("target", f"lies at {key} = {start:g}; {fix}")
        if period is None and len(targets) == 2 and not targets[0] <= start <= targets[1]:
            raise problem_at("target", f"{key} = {start:g} must lie between the two; move it")
    if period is not None:
        _require_a_valid_ring(ring, walls)
        return ring
    if len(walls) == 1:
        others = [x for x in (*places, *targets, centre) if x != walls[0]]
        if not others:
            raise problem_at(
                "wall",
                f"lies at x0 = {walls[0]:g}, so the particle may be on either side; "
                "move x0 a little to its side, or give a second wall",
            )
        walls = (walls[0], math.inf) if others[0] > walls[0] else (-math.inf, walls[0])
    low, high = walls or (-math.inf, math.inf)
    for key, place in (*starts, *(("target", x) for x in targets)):
        if not low <= place <= high:
            raise problem_at(
                "wall", f"separates the particle from {key} = {place:g}; move one of them"
            )
        if key == "target" and place in (low, high):
            raise problem_at("wall", f"lies at the target, {place:g}; remove one of them")
    # A start on the target is on the side of the other start, or else of the only wall.
    hints = [x - target for target in targets for x in (*places, *_lone(low, high))]
    side = next((1 if hint > 0 else -1 for hint in hints if hint), 1)
    is_on_target = len(targets) == 1 and targets[0] in places
    return Boundaries(targets, (low, high), ring.reactivity, side=side if is_on_target else 1)


def _lone(*walls: float) -> list[float]:
    finite = [wall for wall in walls if math.isfinite(wall)]
    return finite if len(finite) == 1 else []


def _require_a_valid_ring(ring: Boundaries, walls: tuple[float, ...]) -> None:
    if walls:
        raise problem_at("wall", "cannot go with period, since a ring has no ends; remove one")
    if len(ring.targets) == 2 and ring.offset(*ring.targets) == 0:
        raise problem_at("target", "names one place on the ring twice; give it once")
