"""Paths in one landscape, from any place and for any time."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from resetting.durations.source import Source
from resetting.errors import InputError
from resetting.model.landscape import Landscape
from resetting.model.laws.by_position import RateField
from resetting.numerics.arrays import Array, quiet
from resetting.simulate.samplers.base import GIVE_UP, GOING, RESET, Moved, Wanted, feed
from resetting.simulate.walking import kernels
from resetting.simulate.walking.intervals import Interval
from resetting.simulate.walking.line import Line
from resetting.simulate.walking.nodes import Nodes
from resetting.simulate.walking.sizing import Sizing

# Uniform numbers are drawn so many at a time, or for few paths so many. They stay in the cache.
_MOST_UNIFORMS = 2**15
_LEAST_UNIFORMS = 2**11
# Centres that need not be met again lie this many to a half-width.
_FINE_CENTRES = 4


class _Paths(NamedTuple):
    """The arrays of `kernels.walk`. A path that was not reset has a negative stay."""

    nodes: Array
    clocks: Array
    durations: Array
    stays: Array


class Walker:
    @quiet()
    def __init__(self, landscape: Landscape, reset_rate: RateField | None) -> None:
        self.line = Line.of(landscape, reset_rate)
        if not self.line.edges[-1] > self.line.edges[0]:
            raise InputError("the particle has no room to move; put the boundaries further apart")
        self.sizing = Sizing(self.line)
        self.nodes = Nodes(self.sizing)
        self._start = self.nodes.at(0.0)

    def walk(
        self,
        x: Array | None,
        durations: Array,
        source: Source,
        wanted: Wanted,
        targets: tuple[Any, Any] = (0, 1),
    ) -> Moved:
        """From x, or from the start. `targets` are the numbers of those at the two ends, if any."""
        count = durations.size
        paths = _Paths(
            np.full(count, self._start), np.zeros(count), durations, np.full(count, -1.0)
        )
        if x is None:
            places = np.zeros(count * wanted.position)
            steps, finished = self._walk(paths, source, wanted)
        else:
            places = self.line.place_of_x(x)
            self._reach_a_node(places, paths, source, wanted.position)
            rows = np.flatnonzero(paths.nodes >= 0)
            theirs = _Paths(*(each[rows] for each in paths))
            steps, finished = self._walk(theirs, source, wanted)
            finished += count - rows.size
            for each, part in zip(paths, theirs, strict=True):
                each[rows] = part
        may_escape = self.line.landscape.is_transient and not wanted.position
        if not (may_escape or wanted.budget) and (paths.nodes == kernels.GONE).any():
            raise InputError(f"a path runs off too far to be followed; {GIVE_UP}")
        endings = np.array([GOING, *(number or 0 for number in targets), GOING], np.int8)
        ending = endings.take(paths.nodes + 1, mode="clip")
        ending[paths.stays >= 0] = RESET
        found = np.full(1, np.nan)
        if wanted.position and not wanted.budget:
            self._finish(places, paths, source)
            found = np.where(ending >= 0, np.nan, self.line.x(places))
        return Moved(found, paths.clocks, ending, steps, finished)

    def _walk(self, paths: _Paths, source: Source, wanted: Wanted) -> tuple[int, int]:
        """From node to node. It returns the steps taken, and the paths finished."""

        def run(uniforms: Array, path: int) -> tuple[int, int]:
            used = 0
            while True:
                path, used, unbuilt = kernels.walk(
                    self.nodes.tables, *paths, wanted.position, uniforms, path, used
                )
                if unbuilt < 0:
                    return path, used
                self.nodes.build(unbuilt)

        count = paths.nodes.size
        uniforms = np.empty(min(_LEAST_UNIFORMS + count, _MOST_UNIFORMS))
        return feed(run, count, lambda _: source.uniform(uniforms), wanted.budget)

    def _reach_a_node(
        self, places: Array, paths: _Paths, source: Source, needs_position: bool
    ) -> None:
        """One step from anywhere. A path that is reset, or out of time, gets the node −1."""
        sizing = self.sizing
        nodes, _, durations, _ = paths
        rows = np.flatnonzero(places)
        y = self.line.y(places[rows])
        heights = self.line.height(places[rows])
        finest = sizing.finest(y)
        halves = np.minimum(sizing.widest(y), sizing.resolving(durations[rows]))
        is_still = halves < finest  # it has no time to move
        nodes[rows] = -1
        is_open = halves > finest
        while (left := np.flatnonzero(is_open)).size:
            centres = np.round(y[left] / halves[left]) * halves[left]
            for centre, half, group in _groups(centres, halves[left]):
                members = left[group]
                members = members[sizing.suits(centre, half, heights[members])]
                if members.size:
                    interval = sizing.interval(*sizing.ends(centre, half))
                    reset = self._step(interval, rows[members], places, paths, source)
                    if needs_position and reset.size:
                        within = np.full(reset.size, centre), np.full(reset.size, half)
                        self._place(places, reset, *within, paths.stays[reset], source, True)
                    is_open[members] = False
            halves[is_open] /= 2
            is_open &= halves > finest
        for index in np.flatnonzero((halves <= finest) & ~is_still):
            nodes[rows[index]] = self.nodes.at(float(y[index]))

    def _step(
        self, interval: Interval, rows: Array, places: Array, paths: _Paths, source: Source
    ) -> Array:
        """It returns those of the `rows` that were reset, which keep their places."""
        moved = places[rows]
        times = paths.durations[rows]
        ways_out = kernels.advance(interval.expansion, moved, times, _pairs(source, rows), True)
        places[rows] = moved
        paths.clocks[rows] = times
        is_reset = ways_out == kernels.BY_A_RESET
        paths.stays[rows[is_reset]] = times[is_reset]
        if (has_left := (ways_out >= 0) & ~is_reset).any():
            beyond = np.array(self.nodes.beyond(interval))
            paths.nodes[rows[has_left]] = beyond[ways_out[has_left]]
        return rows[is_reset]

    def _finish(self, places: Array, paths: _Paths, source: Source) -> None:
        """Where each path is when its time is up or it is reset, in its node's interval."""
        known = np.array(self.nodes.all)
        for is_reset, left in ((False, paths.durations - paths.clocks), (True, paths.stays)):
            is_inside = (paths.nodes >= kernels.ENDINGS) & ((paths.stays >= 0) == is_reset)
            rows = np.flatnonzero(is_inside)
            _, places[rows], centres, halves = known[paths.nodes[rows]].T
            self._place(places, rows, centres, halves, left[rows], source, is_reset)

    def _place(
        self,
        places: Array,
        rows: Array,
        centres: Array,
        halves: Array,
        times: Array,
        source: Source,
        is_reset: bool,
    ) -> None:
        """Move those `rows` on by their times, given that they stay within these intervals.

        If a time is too short to be resolved, the path stayed in a narrower interval as well.
        """
        sizing = self.sizing
        y = self.line.y(places[rows])
        narrower = sizing.resolving(times)
        spacing = narrower / _FINE_CENTRES
        centres = np.where(narrower < halves, np.round(y / spacing) * spacing, centres)
        halves = np.minimum(halves, narrower)
        moves = np.flatnonzero(halves > sizing.finest(y))
        for centre, half, group in _groups(centres[moves], halves[moves]):
            members = moves[group]
            moved = places[rows[members]]
            interval = sizing.interval(*sizing.ends(centre, half))
            expansion = interval.expansion_at_resets if is_reset else interval.expansion
            kernels.advance(expansion, moved, times[members], _pairs(source, members), False)
            places[rows[members]] = moved


def _pairs(source: Source, paths: Array) -> Array:
    return source.uniform(np.empty(2 * paths.size)).reshape(2, -1)


def _groups(centres: Array, halves: Array) -> Iterator[tuple[float, float, Array]]:
    """Each interval, with the indices that have it."""
    order = np.lexsort((centres, halves))
    is_new = (np.diff(centres[order]) != 0) | (np.diff(halves[order]) != 0)
    for group in np.split(order, np.flatnonzero(is_new) + 1) if order.size else ():
        yield float(centres[group[0]]), float(halves[group[0]]), group


walker = lru_cache(maxsize=32)(Walker)
