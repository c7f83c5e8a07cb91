"""Diffusion in a field: in closed form where there is one, and else by the walk."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from resetting.durations.source import Source
from resetting.model.boundaries import Boundaries
from resetting.model.geometry import Start
from resetting.model.laws.by_position import RateField
from resetting.model.motions import Motion
from resetting.model.positions import as_law
from resetting.model.regions import regions_of
from resetting.model.tabulated_field.domain import Domain
from resetting.numerics.arrays import Array
from resetting.simulate.samplers.base import GOING, Moved, Sampler, Wanted
from resetting.simulate.walking.walker import Walker, walker

# A move from between the nodes, or to there, costs as much as this many cycles.
_CYCLES_A_POSITION = 100.0
# Its limits are none of the theory's.
DOMAIN = Domain(
    farthest=1e90,
    closest=1e-55,
    close=1e-14,
    off_zero=3e-4,
    log_distance=1e60,
    highest=250.0,
    most_panels=4500,
)


@dataclass(eq=False)
class FieldSampler(Sampler):
    """A path that begins at one of the fixed `origins` needs no first step to a node."""

    motion: Motion
    boundaries: Boundaries
    origins: list[Start]
    reset_rate: RateField
    position_cost = _CYCLES_A_POSITION

    def __post_init__(self) -> None:
        self._mover = None if self.reset_rate else self.motion.mover(self.boundaries)
        self._constants = self._mover and self.motion.constant_field
        if not (self._constants or all(as_law(start).atoms for start in self.origins)):
            self.move_cost = _CYCLES_A_POSITION

    @cached_property
    def _walkers(self) -> list[Walker]:
        return [
            walker(region, self.reset_rate)
            for x in self.origins
            for region in regions_of(self.motion.field, as_law(x), self.boundaries, DOMAIN)
        ]

    def prepare(self) -> None:
        _ = self._walkers

    def move(self, x: Array, durations: Array, source: Source, wanted: Wanted) -> Moved:
        has_target = bool(self.boundaries.targets)
        if self._mover and not (wanted.time and has_target):
            self._mover(x, durations, source, np.empty(x.size))
            return Moved(x, durations, (np.isnan(x) & has_target) + GOING)
        if self._constants and not wanted.position:
            time = _hits(*self._constants, self.boundaries.targets[0] - x, source)
            return Moved(x, time, (time <= durations) * (time < inf) + GOING)
        if wanted.budget and not has_target:
            wanted = wanted._replace(position=True)
        first = self._walkers[0]
        if x.size and x[0] == first.region.law.only_position and (x == x[0]).all():
            return first.walk(None, durations, source, wanted)
        time = np.zeros(x.size)
        ending = np.full(x.size, GOING)
        for each, rows, places in self._by_region(x):
            if rows.size:
                moved = each.walk(places, durations[rows], source, wanted)
                x[rows], time[rows], ending[rows], _ = moved
        return Moved(x, time, ending)

    def _by_region(self, x: Array) -> Iterator[tuple[Walker, Array, Array | None]]:
        """Each walker with its rows, and their places unless they are at its start."""
        is_left = np.ones(x.size, bool)
        fixed = [each for each in self._walkers if each.region.law.only_position is not None]
        for each in fixed:
            rows = np.flatnonzero(is_left & (x == each.region.start))
            is_left[rows] = False
            yield each, rows, None
        # A random start's tables reach furthest.
        for each in sorted(self._walkers, key=fixed.__contains__):
            region = each.region
            places = region.wrapped(x)
            rows = np.flatnonzero(is_left & region.holds(places))
            is_left[rows] = False
            yield each, rows, places[rows]


def _hits(D: float, drift: float, way: Array, source: Source) -> Array:
    """Lévy's distribution, or the inverse Gaussian, for each path's own way to the target."""
    time = source.levy(way.size, 1 / (2 * D))
    if not drift:
        return time * (way * way)
    # In units of the mean, the shape is all that differs from path to path.
    time *= abs(way * drift)
    source.inverse_gaussian(time, 1.0)
    time *= abs(way / drift)
    escapes = source.exponential(way.size) < -way * drift / D
    time[escapes] = inf
    return time
