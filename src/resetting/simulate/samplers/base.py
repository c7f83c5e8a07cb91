"""What every sampler offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from resetting.durations.source import Source
from resetting.errors import InputError
from resetting.model.positions import as_law
from resetting.numerics.arrays import Array

# The endings that are no target's number: the time is up, or the place itself brought a reset.
GOING = -1
RESET = -2
# A few minutes. The cost of a run is estimated beforehand, so this stops only a runaway path.
_MOST_STEPS = 3 * 10**10
GIVE_UP = "ask for earlier times, add resets or a wall, or use the theory (samples: 0 in a study)"
# Random numbers are drawn so many at a time, or for few paths so many. They stay in the cache.
_MOST_DRAWS = 2**13
_LEAST_DRAWS = 2**9
# How many paths a kernel has done, and how many steps it took.
Progress = tuple[int, int]


@dataclass
class Budget:
    """A pilot run stops after about `limit` steps. It counts them, and the paths left over."""

    limit: int
    steps: int = 0
    unfinished: int = 0


class Wanted(NamedTuple):
    """What must be right besides the ending, and the `heading` that the last move left."""

    time: bool = False
    position: bool = False
    heading: Array | float = 0.0  # 0 at the start of an attempt
    budget: Budget | None = None


class Moved(NamedTuple):
    x: Array
    time: Array  # of a hit or a reset
    ending: Array
    heading: Array | float = 0.0  # what else a path remembers, such as its velocity


class Sampler(ABC):
    # What one move costs besides its steps, and a position besides that, in cycles.
    move_cost: float = 2.0
    position_cost: float = 1.0

    def starts(self, start: Any, source: Source, count: int) -> Array:
        """From a place, or from the distribution of one."""
        law = as_law(start)
        if law.only_position is not None:
            return np.full(count, law.only_position, float)
        return law.draw(source, count)

    def prepare(self) -> None:  # noqa: B027
        """Raises an InputError if it cannot follow this model at all."""

    @abstractmethod
    def move(self, x: Array, durations: Array, source: Source, wanted: Wanted) -> Moved:
        """It may overwrite `x`."""


def feed(run: Callable[[int, int], Progress], count: int, budget: Budget | None) -> None:
    """Give a kernel random numbers until it is done with `count` paths.

    `run` takes how many to draw and how many paths are done. It returns that again, and its steps.
    """
    done = steps = 0
    while done < count and steps < (budget.limit if budget else _MOST_STEPS):
        done, used = run(min(_LEAST_DRAWS + max(count - done, steps // 8), _MOST_DRAWS), done)
        steps += used
    if budget:
        budget.steps += steps
        budget.unfinished += count - done
    elif done < count:
        raise InputError(f"a path takes more than 1e10 steps; {GIVE_UP}")
