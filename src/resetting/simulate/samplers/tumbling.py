"""The run-and-tumble particle, from one reversal to the next.

The line is cut into cells at the targets and walls. A reset rate r(x) cuts it further, and is
bounded in each cell. Resets are proposed at that bound, and accepted with the chance r / bound.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from resetting.durations.source import Source
from resetting.model.boundaries import Boundaries
from resetting.model.laws.by_position import RateField
from resetting.model.motions import RunAndTumble
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.compiling import kernel
from resetting.simulate.samplers.base import GOING, RESET, Moved, Sampler, Wanted, feed

# An edge that is no target and no wall.
_OPEN = -1.0
# The cells for a rate: in mean runs from a feature of the model, or so many around a ring.
_DISTANCES = 1.25 ** np.arange(1, 1000) - 1
_CELLS_ON_A_RING = 16
# A cell's bound is this multiple of the largest of so many samples.
_MARGIN = 1.05
_SAMPLES = 400


class _Cells(NamedTuple):
    edges: Array  # on a ring, the last is the first again
    absorbing: Array  # the chance at each edge: 0 at a wall, or `_OPEN`
    targets: Array  # the number of the one at each edge
    proposing: Array  # the share of each cell's events that propose a reset
    mean_runs: Array  # the mean time between events in each cell


@kernel
def _run(
    cells: _Cells,
    numbers: Array,
    x: Array,
    velocity: Array,
    clocks: Array,
    durations: Array,
    endings: Array,
    draws: Array,
    path: int,
) -> tuple[int, int]:
    """The `draws` are exponential. A run has no memory, so one may be cut at an edge."""
    edges, absorbing, targets, proposing, mean_runs = cells
    used = 0
    while used + 1 < draws.size and path < x.size:
        cell = numbers[path]
        run = draws[used] * mean_runs[cell]
        used += 1
        left = durations[path] - clocks[path]
        time = min(run, left)
        edge = cell + (velocity[path] > 0)
        flight = (edges[edge] - x[path]) / velocity[path]
        if flight <= time + 1e-14 * flight and flight < math.inf:
            x[path] = edges[edge]
            clocks[path] += flight
            if absorbing[edge] == _OPEN:
                numbers[path] = (2 * edge - cell - 1) % proposing.size
                x[path] = edges[numbers[path] + (velocity[path] < 0)]
            elif absorbing[edge] == 1 or math.exp(-draws[used]) < absorbing[edge]:
                endings[path] = targets[edge]
                path += 1
            else:
                velocity[path] = -velocity[path]
            used += absorbing[edge] < 1
            continue
        x[path] += velocity[path] * time
        clocks[path] += time
        if run >= left:
            path += 1
        elif proposing[cell] and math.exp(-draws[used]) < proposing[cell]:
            endings[path] = RESET
            path += 1
        else:
            velocity[path] = -velocity[path]
        used += proposing[cell] > 0
    return path, used


@dataclass(eq=False)
class TumblingSampler(Sampler):
    motion: RunAndTumble
    boundaries: Boundaries
    reset_rate: RateField | None

    def __post_init__(self) -> None:
        boundaries = self.boundaries
        targets = np.array(boundaries.targets, float)
        low, high = boundaries.walls
        marks = np.array(self.reset_rate.break_points() if self.reset_rate else [])
        if period := boundaries.period:
            low = float(sum(targets[:1]))
            high = low + period
            targets, marks = (low + (each - low) % period for each in (targets, marks))
        if self.reset_rate:
            centre = np.append(marks, [*targets, 0.0])[0]
            around = centre + self.motion.mean_run * np.outer([-1, 1], _DISTANCES)
            marks = np.append(marks, np.linspace(low, high, _CELLS_ON_A_RING) if period else around)
        edges = np.unique(np.clip(np.concatenate([[low, high], targets, marks]), low, high))
        absorbing = np.full(edges.size, _OPEN)
        numbers = np.zeros(edges.size, int)
        uptake = self.motion.uptake(boundaries)
        absorbing[[0, -1]] = _OPEN if period else 0.0
        absorbing[np.searchsorted(edges, targets)] = 2 * uptake / (self.motion.speed + uptake)
        numbers[np.searchsorted(edges, targets)] = np.arange(targets.size)
        if period:
            absorbing[-1], numbers[-1] = absorbing[0], numbers[0]
        self._bounds = np.zeros(edges.size - 1)
        if self.reset_rate:
            finite = np.clip(edges, -1e150, 1e150)
            with quiet():
                inside = np.linspace(finite[:-1], finite[1:], _SAMPLES)
                inside[[0, -1]] = np.nextafter(inside[[0, -1]], inside[[1, -2]])
                self._bounds = _MARGIN * self.reset_rate(inside).max(axis=0)
        events = self.motion.rate + self._bounds
        self._cells = _Cells(edges, absorbing, numbers, self._bounds / events, 1 / events)

    def _cell_of(self, x: Array) -> Array:
        """A start on a target is on the side that the boundaries name."""
        edges = self._cells.edges
        targets = self.boundaries.targets
        is_between = len(targets) == 2 and not self.boundaries.period
        is_below = x == targets[1] if is_between else self.boundaries.side < 0
        cells = np.where(is_below, *(np.searchsorted(edges, x, side) for side in ("left", "right")))
        return np.clip(cells - 1, 0, edges.size - 2)

    def move(self, x: Array, durations: Array, source: Source, wanted: Wanted) -> Moved:
        budget = wanted.budget
        heading = np.zeros(x.size) if wanted.heading is None else wanted.heading
        fresh = np.copysign(self.motion.speed, source.uniform(np.empty(x.size)) - 0.5)
        heading[:] = np.where(heading == 0, fresh, heading)
        if period := self.boundaries.period:
            x[:] = self._cells.edges[0] + (x - self._cells.edges[0]) % period
        clocks = np.zeros(x.size)
        endings = np.full(x.size, GOING)
        whole = self._cell_of(x), x, heading, clocks, durations, endings
        steps, finished = self._follow(whole, source, budget)
        rows = np.flatnonzero(endings == RESET)
        while (rate := self.reset_rate) and rows.size:
            drawn = source.uniform(np.empty(rows.size)) * self._bounds[whole[0][rows]]
            rows = rows[drawn >= rate(x[rows])]
            endings[rows] = GOING
            if budget and steps >= budget:
                finished -= rows.size
                break
            some = tuple(each[rows] for each in whole)
            more, done = self._follow(some, source, budget and budget - steps)
            for each, part in zip(whole, some, strict=True):
                each[rows] = part
            steps, finished = steps + more, finished - rows.size + done
            rows = rows[endings[rows] == RESET]
        x[endings >= 0] = math.nan
        return Moved(x, clocks, endings, steps, finished)

    def _follow(self, paths: tuple[Array, ...], source: Source, budget: int) -> tuple[int, int]:
        """Each until its time is up, it hits, or a reset is proposed."""
        return feed(
            lambda draws, path: _run(self._cells, *paths, draws, path),
            paths[0].size,
            lambda size: source.exponential(np.empty(size)),
            budget,
        )
