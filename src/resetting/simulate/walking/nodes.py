"""The points between which paths walk, each with tables of where it goes next, and when.

A node is built when a path first arrives at it. Its tables depend on its place alone.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import Array, quiet
from resetting.simulate.samplers.base import GIVE_UP
from resetting.simulate.walking import kernels
from resetting.simulate.walking.drift_steps import drift_step
from resetting.simulate.walking.intervals import LIFETIMES, ExitTime, Interval
from resetting.simulate.walking.kernels import EXITS, Kind, Tables
from resetting.simulate.walking.quantiles import Quantiles, quantiles
from resetting.simulate.walking.sizing import Sizing

# On the probability of any exit by any time. An interval that misses it is halved.
TOLERANCE = 1e-8
# Before a time of distance² over this, an exit has a chance below 1e-14.
_TOO_EARLY = 130.0
# A reset can come at once, so its table begins at this share of the last time.
_EARLIEST_RESET = 1e-16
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

    def __init__(self, sizing: Sizing) -> None:
        self.sizing = sizing
        self.all = [Node(math.nan, math.nan, math.nan, math.nan)] * kernels.ENDINGS
        self.tables = _with_room(None, 32)
        self._numbers: dict[tuple[float, float], int] = {}
        self._lock = threading.RLock()

    def at(self, y: float, widest: float = math.inf) -> int:
        """The number of the node at y, or of the ending if a path cannot go on from there."""
        # A point of the grid may be reached by sums that round differently.
        step = float(self.sizing.finest(y)) / 2**10
        key = round(y / step) * step, widest
        with self._lock:
            if key not in self._numbers:
                if len(self.all) == _MOST_NODES:
                    raise InputError(f"the paths spread too far to be simulated; {GIVE_UP}")
                if len(self.all) == self.tables.kinds.size:
                    self.tables = _with_room(self.tables, 2 * len(self.all))
                place = float(self.sizing.line.place_of_y(np.array(key[0])))
                self._numbers[key] = len(self.all)
                self.all.append(Node(key[0], place, math.nan, widest))
            return self._numbers[key]

    def beyond(self, interval: Interval) -> list[int]:
        """Where each exit of an interval leads."""
        ends = interval.lower, interval.upper
        endings = kernels.LOWER, kernels.UPPER
        found = []
        for end, border, ending in zip(ends, self.sizing.line.borders, endings, strict=True):
            is_target = end.kind == "target"
            found.append(self.at(end.y) if end != border else ending if is_target else kernels.GONE)
        return found

    def build(self, number: int) -> None:
        """With the widest interval whose exits can be tabulated."""
        with self._lock, quiet():
            y, place, _, widest = self.all[number]
            half = min(float(self.sizing.widest(y)), widest)
            while self.tables.kinds[number] == Kind.UNBUILT:
                self.all[number] = Node(y, place, round(y / half) * half, half)
                self._cross(number)
                if self.tables.kinds[number] == Kind.UNBUILT:
                    self._drift(number)
                half /= 2

    def _cross(self, number: int) -> None:
        y, place, centre, half = self.all[number]
        sizing = self.sizing
        is_instant = half <= sizing.finest(y)
        if not (is_instant or sizing.suits(centre, half, sizing.line.height(place))):
            return
        interval = sizing.interval(*sizing.ends(centre, half))
        times = [] if is_instant else exit_times(interval, y, interval.exits_from(place))
        if sum(each.error for each in times) <= TOLERANCE:
            chances = list(interval.chances_from(place))
            self._enter(number, Kind.CROSSING, self.beyond(interval), chances, times)

    def _drift(self, number: int) -> None:
        y, place, centre, half = self.all[number]
        line = self.sizing.line
        side = int(line.drift(place) > 0)
        end = self.sizing.ends(centre, half)[side]
        border = line.borders[side]
        is_last = end == border.y
        if is_last and (border.kind != "target" or border.resistance):
            return
        step = drift_step(line, y, end)
        if step and (times := quantiles(step, *step.times)).error <= TOLERANCE:
            following = (kernels.LOWER, kernels.UPPER)[side] if is_last else self.at(end)
            shorter = self.at(y, half / 2)
            self.tables.shorter[number] = shorter
            self.tables.longest[number] = step.times[1]
            self._enter(number, Kind.DRIFT_STEP, [following], [1.0], [times])

    def _enter(
        self,
        number: int,
        kind: Kind,
        links: list[int],
        chances: list[float],
        times: list[Quantiles],
    ) -> None:
        tables = self.tables
        tables.links[number, : len(links)] = links
        shares = np.pad(chances, (0, EXITS - len(chances))) / sum(chances)
        tables.thresholds[number] = np.minimum(np.cumsum(shares) - shares, 1)
        tables.thresholds[number, np.flatnonzero(shares)[-1] + 1 :] = 1
        tables.stretches[number] = 1 / shares
        for way_out, each in enumerate(times):
            tables.times[number, way_out] = each.table
        lowest, highest = self.sizing.line.escapes
        tables.has_escaped[number] = not lowest < self.all[number].y < highest
        # Last, since another thread may be walking on these tables.
        tables.kinds[number] = kind


def exit_times(interval: Interval, y: float, exits: list[ExitTime]) -> list[Quantiles]:
    latest = LIFETIMES / exits[0].rates[0]
    earliest = [(y - end.y) ** 2 / _TOO_EARLY for end in (interval.lower, interval.upper)]
    found = []
    for first, way_out in zip([*earliest, _EARLIEST_RESET * latest], exits, strict=False):
        if way_out.chance:
            found.append(quantiles(way_out, min(first, latest / 1e3), latest))
        else:
            found.append(Quantiles(np.zeros((2, kernels.PIECES, kernels.TERMS)), 0.0))
    return found


def _with_room(tables: Tables | None, size: int) -> Tables:
    larger = Tables(
        kinds=np.zeros(size, np.int64),
        links=np.zeros((size, EXITS), np.int64),
        thresholds=np.zeros((size, EXITS)),
        stretches=np.zeros((size, EXITS)),
        times=np.zeros((size, EXITS, 2, kernels.PIECES, kernels.TERMS)),
        longest=np.zeros(size),
        shorter=np.zeros(size, np.int64),
        has_escaped=np.zeros(size, bool),
    )
    old: Array
    for new, old in zip(larger, tables or (), strict=False):
        new[: len(old)] = old
    return larger
