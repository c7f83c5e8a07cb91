"""Where a model's particle starts, what stops it, and where it is reset."""

from typing import Any, TypeAlias

import numpy as np

from resetting.errors import InputError
from resetting.model import states
from resetting.model.blame import reading
from resetting.model.boundaries import Boundaries, boundaries_of
from resetting.model.field import walls_of
from resetting.model.keys import Keys
from resetting.model.laws import Geometric
from resetting.model.laws.by_position import ByPosition
from resetting.model.motions import Chain, RunAndTumble
from resetting.model.network import MOST_STATES
from resetting.model.positions import RandomPosition, as_law, mean_place
from resetting.model.regions import FieldRegion, rate_field, rate_on_a_line, regions_of
from resetting.model.tabulated_field import TabulatedField
from resetting.model.tabulated_field.domain import FIRST
from resetting.numerics.arrays import Array, as_finite

# A position, the name of a state, or a `RandomPosition`.
Start: TypeAlias = Any


class Geometry(Keys):
    """The part of `Model` that knows of places."""

    @property
    def reset_position(self) -> Start:
        place = self.x0 if self.x_reset is None else self.x_reset
        only = getattr(place, "only_position", None)
        return place if only is None else only

    @property
    def start(self) -> Start:
        return self.reset_position if self.x0 is None else self.x0

    @property
    def starts(self) -> list[Start]:
        """That of the first attempt, and that of the later ones if it is another."""
        return list(dict.fromkeys([self.start, self.reset_position]))

    @property
    def start_atoms(self) -> dict[Any, str]:
        """Each place from which an attempt starts with a probability of its own, with its key."""
        return dict.fromkeys(as_law(self.reset_position).atoms, "x_reset") | (
            {} if self.x0 is None else {self.x0: "x0"}
        )

    @property
    def has_random_x_reset(self) -> bool:
        """Whether the reset position is random."""
        return isinstance(self.reset_position, RandomPosition)

    @property
    def has_states(self) -> bool:
        return self.motion.state_numbers is not None

    @property
    def targets(self) -> tuple[Any, ...]:
        return _each(self.target)

    @property
    def boundaries(self) -> Boundaries:
        if numbers := self.motion.state_numbers:
            return Boundaries(tuple(numbers[name] for name in self.targets))
        walls = _each(self.wall)
        return boundaries_of(
            self.start, self.reset_position, self.targets, walls, self.reactivity, self.period
        )

    def reachable(self, *starts: float) -> Array:
        """The lowest and the highest position that the particle can reach, from any start."""
        x = starts or np.concatenate([as_law(start).edges() for start in self.starts])
        stops = self.boundaries.stop(min(x), -1), self.boundaries.stop(max(x), 1)
        return np.clip([stop.position for stop in stops], *walls_of(self))

    @property
    def completes(self) -> bool:
        """Whether there is a first-passage problem."""
        return self.target is not None or not self.motion.has_positions

    def regions(self, start: Start) -> list[FieldRegion]:
        return regions_of(self.motion.field, as_law(start), self.boundaries, FIRST)

    def field_from(self, start: Start) -> TabulatedField:
        """Of a random start, in its likeliest region."""
        return max(self.regions(start), key=lambda region: region.share).tabulated_field

    @property
    def reset_rate(self) -> Any:
        """If it depends on the position: a function of x, or pairs of a state and its rate.

        For geometric resets it is their probability.
        """
        if isinstance(self.reset, Geometric):
            return self.reset.probability or None
        if not isinstance(self.reset, ByPosition):
            return None
        if isinstance(rate := self.reset.rate, tuple):
            return rate if any(dict(rate).values()) else None
        if isinstance(self.motion, RunAndTumble):
            centre = mean_place(self.reset_position)
            return rate_on_a_line(rate, centre, self.boundaries.walls, self.motion.mean_run)
        return rate_field(
            rate, tuple(region.tabulated_field for at in self.starts for region in self.regions(at))
        )

    def places(self, name: str, given: Any) -> Array:
        """An argument's positions, or the numbers of the states that it names."""
        if (numbers := self.motion.state_numbers) is None:
            return as_finite(name, given)
        with reading(name):
            names = np.array(given, object)
            found = [numbers[states.known_name(each, numbers)] for each in names.flat]
        return np.array(found, float).reshape(names.shape)

    def target_number(self, target: Any) -> int | None:
        """Of an argument that names one of several targets, or none."""
        if target is None:
            return None
        numbers = np.flatnonzero(self.boundaries.targets == self.places("target", target))
        if not numbers.size:
            raise InputError(f"target must be one of the model's targets, {list(self.targets)}")
        return int(numbers[0]) if len(self.targets) > 1 else None

    @property
    def has_too_many_states(self) -> bool:
        """For the theory. This is quick to tell, so a study is refused before it starts."""
        if not isinstance(chain := self.motion, Chain) or len(chain.names) <= MOST_STATES:
            return False
        return (
            chain.network.reached_from(self.start_atoms, self.boundaries.targets).size > MOST_STATES
        )


def _each(places: Any) -> tuple[Any, ...]:
    return () if places is None else places if isinstance(places, tuple) else (places,)
