"""The run-and-tumble particle, from one reversal to the next.

The line is cut into cells at the targets and walls. A reset rate r(x) cuts it further, and is
bounded in each cell. Resets are proposed at that bound, and accepted with the chance r / bound.
"""

import math
from math import inf, nan
from typing import NamedTuple

import numpy as np

from resetting.durations.source import Source
from resetting.model.boundaries import Boundaries, in_one_period
from resetting.model.laws.by_position import RateField
from resetting.model.motions import RunAndTumble
from resetting.numerics.arrays import ENDS, Array, Arrays, quiet
from resetting.numerics.chebyshev import panel_ends
from resetting.numerics.compiling import U64, kernel
from resetting.simulate.samplers.base import GOING, RESET, Moved, Progress, Sampler, Wanted, feed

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
def _run(cells: _Cells, paths: Arrays, rows: Array, draws: Array, done: int) -> Progress:
    """Each of the `rows` until its time is up, it hits, or a reset is proposed.

    The `draws` are exponential. A run has no memory, so one may be cut at an edge.
    """
    edges, absorbing, targets, proposing, mean_runs = cells
    x, clocks, endings, velocity, numbers, durations = paths
    used = 0
    while used + 1 < draws.size and done < rows.size:
        path = U64(rows[U64(done)])
        cell = numbers[path]
        run = draws[used] * mean_runs[cell]
        used += 1
        left = durations[path] - clocks[path]
        time = min(run, left)
        edge = cell + (velocity[path] > 0)
        flight = (edges[edge] - x[path]) / velocity[path]
        if flight <= time + 1e-14 * flight and flight < inf:
            x[path] = edges[edge]
            clocks[path] += flight
            if absorbing[edge] == _OPEN:
                numbers[path] = (2 * edge - cell - 1) % proposing.size
                x[path] = edges[numbers[path] + (velocity[path] < 0)]
            elif absorbing[edge] == 1 or math.exp(-draws[used]) < absorbing[edge]:
                endings[path] = targets[edge]
                done += 1
            else:
                velocity[path] *= -1
            used += absorbing[edge] < 1
            continue
        x[path] += velocity[path] * time
        clocks[path] += time
        if run >= left:
            done += 1
        elif proposing[cell] and math.exp(-draws[used]) < proposing[cell]:
            endings[path] = RESET
            done += 1
        else:
            velocity[path] *= -1
        used += proposing[cell] > 0
    return done, used


class TumblingSampler(Sampler):
    @quiet()
    def __init__(self, motion: RunAndTumble, boundaries: Boundaries, rate: RateField) -> None:
        self._speed = motion.speed
        self._boundaries = boundaries
        self._rate = rate
        low, high = boundaries.walls
        if period := boundaries.period:
            low = sum(boundaries.targets[:1])
            high = low + period
        targets = cuts = in_one_period(np.array(boundaries.targets), period, low)
        if rate:
            breakpoints = in_one_period(np.array(rate.break_points()), period, low)
            centre = [*breakpoints, *targets, 0.0][0]
            around = centre + motion.mean_run * np.outer([-1, 1], _DISTANCES).ravel()
            cuts = np.r_[
                cuts, breakpoints, np.linspace(low, high, _CELLS_ON_A_RING) if period else around
            ]
        edges = np.unique(np.clip([low, high, *cuts], low, high))
        absorbing = np.where(np.isin(edges, boundaries.walls), 0, _OPEN)
        numbers = np.zeros(edges.size, int)
        absorption = motion.absorption_velocity(boundaries)
        at_targets = edges.searchsorted(targets)
        absorbing[at_targets] = 2 * absorption / (motion.speed + absorption)
        numbers[at_targets] = range(targets.size)
        if period:
            absorbing[-1] = absorbing[0]
        finite = edges.clip(-1e150, 1e150)
        inside = np.linspace(*panel_ends(finite), _SAMPLES)
        inside[ENDS] = np.nextafter(inside[ENDS], inside[[1, -2]])
        self._bounds = _MARGIN * rate(inside).max(axis=0)
        events = motion.rate + self._bounds
        self._cells = _Cells(edges, absorbing, numbers, self._bounds / events, 1 / events)

    def move(self, x: Array, durations: Array, source: Source, wanted: Wanted) -> Moved:
        boundaries = self._boundaries
        edges = self._cells.edges
        budget = wanted.budget
        fresh = np.copysign(self._speed, source.uniform(x.size) - 0.5)
        velocity = np.where(wanted.heading, wanted.heading, fresh)
        x = in_one_period(x, boundaries.period, edges[0])
        # A start on a target is on the side that the boundaries name.
        is_between = len(boundaries.targets) == 2 and not boundaries.period
        is_below = x == boundaries.targets[1] if is_between else boundaries.side < 0
        cells = np.where(is_below, *(edges[1:-1].searchsorted(x, by) for by in ("left", "right")))
        endings = np.full(x.size, GOING)
        moved = Moved(x, np.zeros(x.size), endings, velocity)
        rows = np.arange(x.size)

        def run(size: int, done: int) -> Progress:
            paths = *moved, cells, durations
            return _run(self._cells, paths, rows, source.exponential(size), done)

        while rows.size:
            if budget and budget.steps >= budget.limit:
                budget.unfinished += rows.size
                break
            feed(run, rows.size, budget)
            rows = rows[endings[rows] == RESET]
            drawn = source.uniform(rows.size) * self._bounds[cells[rows]]
            rows = rows[drawn >= self._rate(x[rows])]
            endings[rows] = GOING
        x[endings >= 0] = nan
        return moved
