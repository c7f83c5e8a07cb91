"""The one generator of cycles. A cycle is an attempt, and the delay that follows its reset."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from resetting.model.geometry import Start
from resetting.model.normal_form import Process
from resetting.numerics.arrays import ZERO, Array
from resetting.simulate import routes
from resetting.simulate.returning import travel
from resetting.simulate.samplers.base import RESET, Wanted
from resetting.simulate.streams import Stream, aligned


class Cycles(NamedTuple):
    """An attempt hits if `hit` ≤ `reset_time`. A later hit, or one past the horizon, may be inf."""

    hit: Array
    reset_time: Array
    delay: Array
    target: Any  # the number of the one that is hit
    offset: Array  # x − x_reset at the reset, if the delay needs it


def draw_cycles(
    process: Process,
    start: Start,
    stream: Stream,
    count: int,
    horizon: float = inf,
    *,
    recur: bool = False,
    clock: Array | None = None,
    starts: Array | None = None,
    reset_positions: Array | None = None,
) -> Cycles:
    """Independent cycles from one start. If they `recur`, a hit is a reset from the target.

    The parts that are not given are drawn. A seed's samples depend on the order of that.
    """
    has_ends = recur and process.motion.has_positions
    needs_offset = has_ends or process.delay.needs_distance
    free_hit = None if has_ends else routes.free_hit(process, start)
    target: Any = 0
    offset = ZERO
    hit = stream.draw(free_hit, count) if free_hit else np.full(count, inf)
    reset_time = stream.draw(process.clock, count) if clock is None else clock
    if free_hit:
        if free_hit.can_fail:  # a failure is a negative time, and acts as a reset
            failed = np.signbit(hit)
            reset_time[failed] = np.minimum(reset_time[failed], -hit[failed])
            hit[failed] = inf
    elif process.completes or process.killing or needs_offset:
        sampler = routes.sampler(process)
        x = sampler.starts(start, stream, count) if starts is None else starts
        wanted = Wanted(time=True, position=needs_offset)
        x, time, target, _ = sampler.move(x, np.minimum(reset_time, horizon), stream, wanted)
        is_hit = target >= 0
        hit = np.where(is_hit, time, hit)
        np.copyto(reset_time, time, where=target == RESET)
        if recur:
            x[is_hit] = np.take(process.boundaries.targets, target[is_hit])
        if needs_offset:
            if reset_positions is None:
                reset_positions = sampler.starts(process.starts.reset, stream, count)
            offset = np.nan_to_num(process.boundaries.offset(x, reset_positions))
    if recur:
        reset_time = np.minimum(reset_time, hit)
    return Cycles(hit, reset_time, delays(process, offset, reset_time, stream), target, offset)


def delays(process: Process, offset: Array, reset_time: Array, stream: Stream) -> Array:
    """The refractory period and the return trip, after resets at these x − x_reset."""
    (out,) = aligned(1, reset_time.size)
    process.refractory.at(offset).draw(stream, reset_time, out)
    if process.return_trip:
        out += travel(process, offset, 0.0, np.full(out.size, inf), stream)[1]
    return out
