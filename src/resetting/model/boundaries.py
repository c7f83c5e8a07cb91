"""The targets and walls of a motion on a line."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator, TypeAdapter

from resetting.validation import Number, problem_at


def _one_or_two(given: Any) -> Any:
    if not isinstance(given, list | tuple | np.ndarray):
        return None if given is None else _NUMBER.validate_python(given)
    places = sorted(_NUMBER.validate_python(each) for each in given)
    if not 1 <= len(set(places)) == len(places) <= 2:
        raise ValueError("must be one position, or two different ones, as in [-1, 2]")
    return places[0] if len(places) == 1 else tuple(places)


_NUMBER: TypeAdapter[float] = TypeAdapter(Number, config={"defer_build": True})
Places = Annotated[Any, PlainValidator(_one_or_two)]


def each_place(places: Any) -> tuple[float, ...]:
    return () if places is None else places if isinstance(places, tuple) else (places,)


class Stop(NamedTuple):
    position: float
    absorbs: bool


@dataclass(frozen=True)
class Boundaries:
    """The particle stays between the two `walls`. Targets are in rising order."""

    targets: tuple[float, ...] = ()
    walls: tuple[float, float] = (-math.inf, math.inf)
    reactivity: float = math.inf

    @property
    def are_plain(self) -> bool:
        """There is no wall, and a target absorbs at first touch."""
        return self.walls == (-math.inf, math.inf) and self.reactivity == math.inf

    def stop(self, start: float, direction: int) -> Stop:
        """What a particle meets first on that side of its start: perhaps only infinity."""
        wall = self.walls[direction > 0]
        ahead = [x for x in self.targets if direction * start < direction * x <= direction * wall]
        return Stop(ahead[::direction][0], True) if ahead else Stop(wall, False)


@lru_cache(maxsize=64)
def boundaries_of(
    x0: float,
    x_reset: float,
    targets: tuple[float, ...],
    walls: tuple[float, ...],
    reactivity: float | None,
) -> Boundaries:
    """Refuses a layout in which the particle starts outside, or cannot reach a target."""
    starts = {"x0": x0, "x_reset": x_reset}
    if reactivity is not None and not targets:
        raise problem_at("reactivity", "needs a target; add one, or remove this key")
    for key, start in starts.items():
        if start in targets:
            raise problem_at("target", f"lies at {key} = {start:g}; move one of them")
        if len(targets) == 2 and not targets[0] < start < targets[1]:
            raise problem_at("target", f"{key} = {start:g} must lie between the two; move it")
    if len(walls) == 1:
        others = [x for x in (*starts.values(), *targets) if x != walls[0]]
        if not others:
            raise problem_at(
                "wall",
                f"lies at x0 = {walls[0]:g}, so the particle may be on either side; "
                "move x0 a little to its side, or give a second wall",
            )
        walls = (walls[0], math.inf) if others[0] > walls[0] else (-math.inf, walls[0])
    low, high = walls or (-math.inf, math.inf)
    for key, place in (*starts.items(), *(("target", x) for x in targets)):
        if not low <= place <= high:
            raise problem_at("wall", f"shuts out {key} = {place:g}; move one of them")
        if key == "target" and place in (low, high):
            raise problem_at("wall", f"lies at the target, {place:g}; remove one of them")
    return Boundaries(targets, (low, high), reactivity or math.inf)
