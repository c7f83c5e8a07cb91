"""The normal form of a model: what the process is, however its settings were written."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

from resetting.model.boundaries import Boundaries
from resetting.model.cycles import farthest_reset
from resetting.model.geometry import Start
from resetting.model.laws import Law
from resetting.model.laws.by_position import NO_RATE
from resetting.model.motions import Motion
from resetting.model.positions import RandomPosition, as_law
from resetting.model.refractory.base import Refractory
from resetting.model.regions import FieldRegion, regions_of
from resetting.model.return_trips import Payment, ReturnTrip
from resetting.model.tabulated_field.domain import FIRST, Domain
from resetting.numerics.arrays import AnyFunction

if TYPE_CHECKING:
    from resetting.model.process import Model


class Starts(NamedTuple):
    """Where attempts begin: each is a position, the name of a state, or a `RandomPosition`."""

    first: Start
    reset: Start

    @property
    def distinct(self) -> list[Start]:
        return list(dict.fromkeys(self))

    @property
    def is_random(self) -> bool:
        """Whether each reset draws its position afresh."""
        return isinstance(self.reset, RandomPosition)


class Scales(NamedTuple):
    """Rough sizes. They guide grids and estimates of cost, and no result depends on them."""

    clock: Law  # the clock itself, or under killing a distribution with its time scale
    usual_time: float  # its median
    spread: Callable[..., float]  # of the positions in a usual attempt, up to an optional time
    cycle_quantile: AnyFunction  # the length that a cycle exceeds with a probability
    search_time: Callable[[], float]  # that the motion takes to get to a target
    farthest_reset: Callable[[], float]  # from x_reset; beyond it resets have no weight


@dataclass(frozen=True, eq=False)
class Process:
    """A sequence of cycles. Each is an attempt, and then a delay unless the process has stopped.

    An attempt is the `motion` within its `boundaries`, from one of the `starts`. It ends at a hit,
    or at a reset by the `clock` or by `killing`. It is hashed by identity, which is quick.
    """

    motion: Motion
    boundaries: Boundaries
    starts: Starts
    clock: Law  # of the reset time; an atom at ∞ if no reset comes by the clock
    killing: Any  # r(x) or `NO_RATE`, pairs of a state and its rate, or a chance in each step
    delay: Refractory  # from a reset to the next attempt: the `return_trip`, and then `refractory`
    return_trip: ReturnTrip | None
    refractory: Refractory
    initial_delay: Law | None  # before the first attempt
    recurs: bool  # a hit acts as a reset, and the process goes on
    scales: Scales
    completes: bool  # there is a first-passage problem

    @property
    def resets(self) -> bool:
        return bool(self.clock.support_start < inf or self.killing)

    @property
    def renews(self) -> bool:
        """Whether an attempt can follow a reset, a failed run or the initial delay."""
        runs = self.motion.measured_runs
        return bool(self.resets or self.initial_delay or (runs and runs.law.can_fail))

    @property
    def is_plain(self) -> bool:
        """Whether resets come by the clock, and go to one place."""
        return not (self.starts.is_random or self.killing)

    @cached_property
    def renewed(self) -> "Process":
        """The same process, from the end of a delay on."""
        return replace(
            self, starts=self.starts._replace(first=self.starts.reset), initial_delay=None
        )

    @property
    def quenched_mixture(self) -> list[tuple[float, "Process"]]:
        """If the motion is one of several that no reset changes, each one's share and process."""
        return [(share, replace(self, motion=part)) for share, part in self.motion.quenched_mixture]


@lru_cache(maxsize=256)
def normal_form(model: "Model") -> Process:
    """Equal models share one."""
    # A cost is a delay with no way to travel.
    trip = None if isinstance(model.return_trip, Payment) else model.return_trip
    delay = model.delay
    clock = model.usual_clock
    return Process(
        motion=model.motion,
        boundaries=model.boundaries,
        starts=Starts(model.start, model.reset_position),
        clock=model.clock,
        killing=model.reset_rate or NO_RATE,
        delay=delay,
        return_trip=trip,
        refractory=model.refractory_period if trip else delay,
        initial_delay=model.initial_refractory,
        recurs=model.recurs,
        completes=model.completes,
        scales=Scales(
            clock,
            clock.median_time(),
            model.usual_spread,
            model.cycle_quantile,
            lambda: model.search_time,
            partial(farthest_reset, model),
        ),
    )


def is_in_closed_form(process: Process) -> bool:
    """Whether the motion's own formula gives the density of every attempt."""
    return process.is_plain and bool(
        process.motion.propagator(process.starts.first, process.boundaries)
    )


def field_regions(process: Process, start: Start, domain: Domain = FIRST) -> list[FieldRegion]:
    """Of a diffusion: those between the targets in which such a start can lie."""
    return regions_of(process.motion.field, as_law(start), process.boundaries, domain)
