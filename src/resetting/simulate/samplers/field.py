"""Diffusion in a field: in closed form where there is one, and else by the walk."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resetting.durations.source import Source
from resetting.model.boundaries import Boundaries
from resetting.model.laws.by_position import RateField
from resetting.model.motions import Motion
from resetting.model.regions import FieldRegion
from resetting.numerics.arrays import Array
from resetting.simulate.samplers.base import GOING, RESET, Moved, Sampler, Wanted
from resetting.simulate.walking.walker import Walker, walker

# A move from between the stations, or to there, costs as much as this many cycles.
_CYCLES_A_POSITION = 100.0


@dataclass(eq=False)
class FieldSampler(Sampler):
    """A path that begins at the start of one of the `regions` needs no first step to a station."""

    motion: Motion
    boundaries: Boundaries
    regions: tuple[FieldRegion, ...]
    reset_rate: RateField | None

    def __post_init__(self) -> None:
        self._mover = None if self.reset_rate else self.motion.mover(self.boundaries)
        self._has_closed_hits = bool(self._mover and self.motion.constant_field)
        is_spread = (
            any(not region.law.atoms for region in self.regions) and not self._has_closed_hits
        )
        self.move_cost = _CYCLES_A_POSITION if is_spread else 2.0
        self.position_cost = _CYCLES_A_POSITION

    @cached_property
    def walkers(self) -> list[Walker]:
        return [walker(region.landscape, self.reset_rate) for region in self.regions]

    def prepare(self) -> None:
        _ = self.walkers

    def move(
        self, x: Array, durations: Array, source: Source, wanted: Wanted, budget: int = 0
    ) -> Moved:
        if self._mover and not (wanted.time and self.boundaries.targets):
            self._mover(x, durations, source, np.empty(x.size))
            return Moved(
                x,
                durations,
                np.where(np.isnan(x) & bool(self.boundaries.targets), 0, GOING),
                0,
                x.size,
            )
        if self._has_closed_hits and not wanted.position:
            time = self._hits(x, source)
            return Moved(x, time, (time <= durations) * (time < np.inf) + GOING, 0, x.size)
        if budget and not self.boundaries.targets:
            wanted = wanted._replace(position=True)
        first = self.regions[0]
        if x.size and x[0] == first.law.only_position and (x == x[0]).all():
            return self._walk(0, None, durations, source, wanted, budget)
        moved = Moved(x, np.zeros(x.size), np.full(x.size, GOING))
        steps = finished = 0
        for index, rows, places in self._by_region(x):
            part = self._walk(index, places, durations[rows], source, wanted, budget)
            moved.time[rows] = part.time
            moved.ending[rows] = part.ending
            if part.x.size:
                x[rows] = part.x
            steps += part.steps
            finished += part.finished
        return moved._replace(steps=steps, finished=finished)

    def _hits(self, x: Array, source: Source) -> Array:
        """Lévy's law, or the inverse Gaussian, for each path's own distance."""
        assert self.motion.constant_field
        D, drift = self.motion.constant_field
        way = self.boundaries.targets[0] - x
        time = source.levy(np.empty(x.size), 1 / (2 * D))
        if not drift:
            time *= way * way
            return time
        # In units of the mean, the shape is all that differs from path to path.
        time *= np.abs(way * drift)
        source.inverse_gaussian(time, 1.0)
        time *= np.abs(way / drift)
        escapes = source.exponential(np.empty(x.size)) < -way * drift / D
        time[escapes] = np.inf
        return time

    def _by_region(self, x: Array) -> list[tuple[int, Array, Array | None]]:
        """The region's number, its rows, and their places unless they are at its start."""
        found: list[tuple[int, Array, Array | None]] = []
        is_left = np.ones(x.size, bool)
        for index, region in enumerate(self.regions):
            if region.law.only_position is not None:
                found.append(
                    (index, np.flatnonzero(is_left & (x == region.law.only_position)), None)
                )
                is_left[found[-1][1]] = False
        # A random start's landscape reaches furthest.
        for index, region in sorted(
            enumerate(self.regions), key=lambda e: e[1].law.only_position is not None
        ):
            places = region.wrapped(x)
            rows = np.flatnonzero(is_left & (places >= region.low) & (places <= region.high))
            found.append((index, rows, places[rows]))
            is_left[rows] = False
        return [each for each in found if each[1].size]

    def _walk(
        self,
        index: int,
        x: Array | None,
        durations: Array,
        source: Source,
        wanted: Wanted,
        budget: int,
    ) -> Moved:
        walk = self.walkers[index].walk(x, durations, source, wanted.position, budget)
        lower, upper = (GOING if n is None else n for n in self.regions[index].targets)
        ending = np.array([GOING, upper, lower], np.int8)[walk.target]
        if self.reset_rate:
            ending[walk.is_reset] = RESET
        return Moved(walk.x, walk.time, ending, walk.steps, walk.finished)
