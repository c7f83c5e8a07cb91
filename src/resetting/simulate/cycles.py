"""The one generator of cycles. A cycle is an attempt, and the delay that follows its reset."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from resetting.model.geometry import Start
from resetting.model.normal_form import Process
from resetting.numerics.arrays import Array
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


@dataclass
class CycleGenerator:
    """Independent cycles from one start. If they `recur`, a hit is a reset from the target."""

    process: Process
    start: Start
    stream: Stream
    horizon: float = math.inf
    recur: bool = False

    def __post_init__(self) -> None:
        process = self.process
        has_ends = self.recur and process.motion.has_positions
        self._needs_offset = has_ends or process.delay.needs_distance
        self.free_hit = None if has_ends else routes.free_hit(process, self.start)

    def draw(
        self,
        count: int,
        clock: Array | None = None,
        starts: Array | None = None,
        reset_positions: Array | None = None,
    ) -> Cycles:
        """The parts that are not given are drawn. A seed's samples depend on the order of that."""
        process, stream = self.process, self.stream
        target: Any = 0
        offset = np.zeros(1)
        hit = stream.draw(self.free_hit, count) if self.free_hit else np.full(count, np.inf)
        reset_time = stream.draw(process.clock, count) if clock is None else clock
        if self.free_hit:
            if self.free_hit.can_fail:  # a failure is a negative time, and acts as a reset
                failed = np.signbit(hit)
                reset_time[failed] = np.minimum(reset_time[failed], -hit[failed])
                hit[failed] = np.inf
        elif process.completes or process.killing or self._needs_offset:
            sampler = routes.sampler(process)
            x = sampler.starts(self.start, stream, count) if starts is None else starts
            wanted = Wanted(time=True, position=self._needs_offset)
            durations = np.minimum(reset_time, self.horizon)
            x, time, target, *_ = sampler.move(x, durations, stream, wanted)
            hit = np.where(target >= 0, time, hit)
            np.copyto(reset_time, time, where=target == RESET)
            if self.recur:
                x[target >= 0] = np.array(process.boundaries.targets)[target[target >= 0]]
            if self._needs_offset:
                if reset_positions is None:
                    reset_positions = sampler.starts(process.starts.reset, stream, count)
                offset = np.nan_to_num(process.boundaries.offset(x, reset_positions))
        if self.recur:
            reset_time = np.minimum(reset_time, hit)
        return Cycles(hit, reset_time, delays(process, offset, reset_time, stream), target, offset)


def delays(process: Process, offset: Array, reset_time: Array, stream: Stream) -> Array:
    """The refractory period and the return trip, after resets at these x − x_reset."""
    (out,) = aligned(1, reset_time.size)
    process.refractory.at(offset).draw(stream, reset_time, out)
    if process.return_trip:
        out += travel(process, offset, 0.0, np.full(out.size, np.inf), stream)[1]
    return out
