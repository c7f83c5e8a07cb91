"""A process that goes on for ever: its positions many cycles apart, and the cost of its cycles."""

import math
from math import nan

import numpy as np

from resetting.model.normal_form import Process
from resetting.numerics.arrays import Array, ArrayPair, sums_to
from resetting.simulate import effort, routes
from resetting.simulate.cycles import delays, draw_cycles
from resetting.simulate.paths import at_times
from resetting.simulate.samplers.base import Wanted
from resetting.simulate.streams import Stream

_BATCH = 2**14
# Of runs side by side: the snapshots of each, and the spacings that it takes to forget its start.
_SNAPSHOTS = 8
_FORGETTING = 4


def steady_positions(process: Process, stream: Stream, n: int) -> Array:
    """At n times, a row for the moving particles. With a return trip, one for the returning ones.

    Every other particle is NaN.
    """
    spacing = effort.long_run(process).spacing
    if not effort.follows_whole_paths(process):
        return _one_run(process, stream, n, spacing)
    # Where a cycle's length depends on its path, it cannot be drawn before the snapshots are.
    times = (_FORGETTING + np.arange(_SNAPSHOTS)) * spacing
    snapshots = [
        np.where([~paths.in_delay(), paths.returning], paths.located(), nan)
        for paths in at_times(process, stream, math.ceil(n / _SNAPSHOTS), times)
    ]
    return np.hstack(snapshots)[: 1 + bool(process.return_trip), :n]


def _one_run(process: Process, stream: Stream, n: int, spacing: float) -> Array:
    """A snapshot's position does not affect when later ones fall, so it is drawn by itself."""
    start = process.starts.reset
    sampler = routes.sampler(process)
    times = np.cumsum(spacing + stream.exponential(n, spacing))
    snapshots = []
    now = 0.0
    while times.size:
        clock = stream.draw(process.clock, _BATCH)
        reset_positions = sampler.starts(start, stream, _BATCH * process.delay.needs_distance)
        cycles = draw_cycles(
            process, start, stream, _BATCH, clock=clock, reset_positions=reset_positions
        )
        begins = now + sums_to(clock + cycles.delay)
        now = begins[-1]
        due, times = np.split(times, [times.searchsorted(now)])
        cycle = begins.searchsorted(due, "right") - 1
        age = due - begins[cycle]
        is_moving = age < clock[cycle]
        x = sampler.starts(start, stream, due.size)
        x = sampler.move(x, age * is_moving, stream, Wanted(position=True)).x
        snapshots.append(np.where(is_moving, x, nan))
    return np.hstack(snapshots)[None]


def lengths_and_costs(process: Process, cost: Process, stream: Stream, n: int) -> ArrayPair:
    """Of n cycles. What a reset costs is the delay of the process `cost`."""
    start = process.starts.reset
    clock = stream.draw(process.clock, n)
    starts, later = (routes.sampler(process).starts(start, stream, n) for _ in range(2))
    cycles = draw_cycles(
        process, start, stream, n, recur=True, clock=clock, starts=starts, reset_positions=later
    )
    return cycles.reset_time + cycles.delay, delays(cost, cycles.offset, cycles.reset_time, stream)
