"""The points between which paths walk, each with tables of where it goes next, and when.

A node is built when a path first arrives at it. Its tables depend on its place alone.
"""

import threading
from collections.abc import Sequence
from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import past_the_last, quiet
from resetting.simulate.samplers.base import GIVE_UP
from resetting.simulate.walking.drift_steps import drift_step
from resetting.simulate.walking.exit_times import ExitTime
from resetting.simulate.walking.grid import Grid
from resetting.simulate.walking.kernels import ENDINGS, GONE, TABLES
from resetting.simulate.walking.line import Border

# On the probability of any exit by any time. An interval that misses it is halved.
_TOLERANCE = 1e-8
# Their tables take 170 MB.
_MOST_NODES = 5000


class Node(NamedTuple):
    """Its interval has this centre and half-width. Until it is built, `half` is an upper limit."""

    y: float
    place: float
    centre: float
    half: float


class Nodes:
    """The first few are the ways in which a walk ends, with the numbers of `kernels`."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.all = [Node(0, 0, 0, 0)] * ENDINGS
        self.tables = np.zeros(16, TABLES)
        self._number = cache(self._add)
        self._lock = threading.RLock()
        self.start = self.at(0.0)

    def at(self, y: float, widest: float = inf) -> int:
        """The number of the node at y."""
        # A point of the grid may be reached by sums that round differently.
        step = self._grid.finest(y) / 2**10
        with self._lock:
            return self._number(round(y / step) * step, widest)

    def _add(self, y: float, widest: float) -> int:
        count = len(self.all)
        if count == _MOST_NODES:
            raise InputError(f"the paths spread too far to be simulated; {GIVE_UP}")
        if count == self.tables.size:
            self.tables = np.append(self.tables, np.zeros(count, TABLES))
        self.all.append(Node(y, self._grid.place_of_y(y), y, widest))
        return count

    def beyond(self, end: Border) -> int:
        """Where an exit at that end of an interval leads."""
        if end not in self._grid.borders:
            return self.at(end.y)
        return self._grid.borders.index(end) if end.kind == "target" else GONE

    def build(self, number: int) -> None:
        """With the widest interval whose exits can be tabulated."""
        grid = self._grid
        with self._lock, quiet():
            y, place, _, widest = self.all[number]
            half = min(grid.widest(y), widest)
            while not self.tables[number]["is_built"]:
                centre = round(y / half) * half
                self.all[number] = Node(y, place, centre, half)
                is_instant = half <= grid.finest(y)
                if is_instant or grid.suits(centre, half, grid.potential(place)):
                    interval = grid.interval(centre, half)
                    if self._enter(number, interval.exits_from(y, is_instant), interval.ends):
                        break
                end = grid.end(centre, half, 1 if grid.drift(place) > 0 else -1)
                if step := drift_step(grid, y, end):
                    self._enter(number, [step], [end], step.latest, self.at(y, half / 2))
                half /= 2

    def _enter(
        self,
        number: int,
        exits: list[ExitTime],
        ends: Sequence[Border],
        longest: float = 0.0,
        shorter: int = 0,
    ) -> bool:
        """Into the tables, unless they would be too inexact. Drift steps give the last two."""
        times, errors = zip(*(each.tabulated for each in exits), strict=True)
        if not sum(errors) <= _TOLERANCE:
            return False
        links = list(map(self.beyond, ends))
        shares = np.array([each.chance for each in exits])
        shares /= shares.sum()
        node = self.tables[number]  # only now, since new nodes may have moved the tables
        node["links"][: len(ends)] = links
        node["thresholds"][: shares.size] = shares.cumsum() - shares
        node["thresholds"][past_the_last(shares) :] = 1
        node["stretches"][: shares.size] = 1 / shares
        node["times"][: shares.size] = times
        node["longest"] = longest
        node["shorter"] = shorter
        lowest, highest = self._grid.escapes
        node["has_escaped"] = not lowest < self.all[number].y < highest
        node["is_built"] = True  # last, since another thread may be walking on these tables
        return True
