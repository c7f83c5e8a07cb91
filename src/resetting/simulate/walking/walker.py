"""Paths in one tabulated field, from any place and for any time."""

from collections.abc import Iterator
from functools import lru_cache
from math import nan

import numpy as np

from resetting.durations.source import Source
from resetting.errors import InputError
from resetting.model.laws.by_position import RateField
from resetting.model.regions import FieldRegion
from resetting.numerics.arrays import Array, quiet
from resetting.simulate.samplers.base import GIVE_UP, GOING, RESET, Moved, Progress, Wanted, feed
from resetting.simulate.walking import kernels
from resetting.simulate.walking.grid import Grid
from resetting.simulate.walking.kernels import BY_A_RESET, ENDINGS, GONE, Walks
from resetting.simulate.walking.nodes import Nodes

# Uniform numbers are drawn so many at a time, or for few paths so many. They stay in the cache.
_MOST_UNIFORMS = 2**15
_LEAST_UNIFORMS = 2**11
# Centres that need not be met again lie this many to a half-width.
_FINE_CENTRES = 4


class Walker:
    @quiet()
    def __init__(self, region: FieldRegion, reset_rate: RateField) -> None:
        self.region = region
        self.grid = Grid(region.tabulated_field, reset_rate)
        self.nodes = Nodes(self.grid)

    def walk(self, x: Array | None, durations: Array, source: Source, wanted: Wanted) -> Moved:
        """From x, or from the region's start."""
        count = durations.size
        places, clocks = np.zeros((2, count))
        nodes = np.full(count, self.nodes.start)
        stays = np.full(count, -1.0)
        paths = Walks(places, nodes, clocks, durations, stays)
        if x is not None:
            places[:] = self.grid.place_of_x(x)
            self._reach_a_node(paths, source, wanted.position)
        rows = np.flatnonzero(nodes >= 0)
        uniforms = np.empty(min(_LEAST_UNIFORMS + rows.size, _MOST_UNIFORMS))

        def run(_: int, done: int) -> Progress:
            source.uniform(uniforms)
            used = 0
            while True:
                done, used = kernels.walk(
                    self.nodes.tables, paths, rows, wanted.position, uniforms, done, used
                )
                if done == rows.size or used == uniforms.size:
                    return done, used
                self.nodes.build(nodes[rows[done]])

        feed(run, rows.size, wanted.budget)
        may_escape = self.region.tabulated_field.is_transient and not wanted.position
        if not (may_escape or wanted.budget) and GONE in nodes:
            raise InputError(f"a path runs off too far to be followed; {GIVE_UP}")
        lower, upper = self.region.targets
        endings = np.array([GOING, lower or 0, upper or 0, GOING], np.int8)
        ending = endings.take(nodes + 1, mode="clip")
        ending[stays >= 0] = RESET
        if wanted.position and not wanted.budget:
            known = np.array(self.nodes.all)
            for kind, times in ((GOING, durations - clocks), (RESET, stays)):
                inside = np.flatnonzero((nodes >= ENDINGS) & (ending == kind))
                _, places[inside], centres, halves = known[nodes[inside]].T
                self._place(places, times, inside, centres, halves, source, kind == RESET)
            places = np.where(ending >= 0, nan, self.grid.x(places))
        return Moved(places, clocks, ending)

    def _reach_a_node(self, paths: Walks, source: Source, needs_position: bool) -> None:
        """One step from anywhere. A path that is reset, or out of time, gets the node −1."""
        grid = self.grid
        places, nodes, clocks, durations, stays = paths
        y = grid.y(places)
        potentials = grid.potential(places)
        finest = grid.finest(y)
        halves = np.minimum(grid.widest(y), grid.resolving(durations))
        nodes[places != 0] = -1
        is_open = (nodes < 0) & (halves >= finest)  # or else it has no time to move
        while (left := np.flatnonzero(is_open & (halves > finest))).size:
            centres = np.round(y / halves) * halves
            for centre, half, group in _groups(left, centres[left], halves[left]):
                if not (rows := group[grid.suits(centre, half, potentials[group])]).size:
                    continue
                is_open[rows] = False
                interval = grid.interval(centre, half)
                expansion = interval.expansion(at_resets=False)
                clocks[rows] = durations[rows]
                uniforms = source.uniform(2 * rows.size)
                exits = kernels.advance(expansion, places, clocks, rows, uniforms, True)
                for way_out, end in enumerate(interval.ends):
                    if way_out in exits:
                        nodes[rows[exits == way_out]] = self.nodes.beyond(end)
                reset = rows[exits == BY_A_RESET]
                stays[reset] = clocks[reset]
                if needs_position and reset.size:
                    self._place(places, stays, reset, centre, half, source, True)
            halves /= 2
        nodes[is_open] = list(map(self.nodes.at, y[is_open]))

    def _place(
        self,
        places: Array,
        times: Array,
        rows: Array,
        centres: Array | float,
        halves: Array | float,
        source: Source,
        is_reset: bool,
    ) -> None:
        """Move those `rows` on by their times, given that they stay within these intervals.

        If a time is too short to be resolved, the path stayed in a narrower interval as well.
        """
        grid = self.grid
        y = grid.y(places[rows])
        narrower = grid.resolving(times[rows])
        spacing = narrower / _FINE_CENTRES
        centres = np.where(narrower < halves, np.round(y / spacing) * spacing, centres)
        narrower = np.minimum(halves, narrower)
        moves = narrower > grid.finest(y)
        for centre, half, group in _groups(rows[moves], centres[moves], narrower[moves]):
            expansion = grid.interval(centre, half).expansion(at_resets=is_reset)
            kernels.advance(expansion, places, times, group, source.uniform(2 * group.size), False)


def _groups(rows: Array, centres: Array, halves: Array) -> Iterator[tuple[float, float, Array]]:
    """Each interval, with the rows that have it. Complex numbers sort as pairs do."""
    distinct, numbers = np.unique(halves + 1j * centres, return_inverse=True)
    for number, each in enumerate(distinct):
        yield each.imag, each.real, rows[numbers == number]


walker = lru_cache(maxsize=32)(Walker)
