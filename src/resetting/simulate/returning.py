"""Return trips, with no time step. This is the only place where one is drawn."""

import math
from functools import lru_cache
from math import inf

import numpy as np

from resetting.model.boundaries import Boundaries
from resetting.model.field import walls_of
from resetting.model.laws.by_position import NO_RATE
from resetting.model.motions import Langevin
from resetting.model.normal_form import Process
from resetting.numerics.arrays import Array, ArrayPair
from resetting.simulate.samplers.base import Wanted
from resetting.simulate.samplers.field import FieldSampler
from resetting.simulate.streams import Stream


def travel(
    process: Process, offset: Array, age: Array | float, durations: Array, stream: Stream
) -> ArrayPair:
    """Carry on trips that have lasted for `age`, and are now at these x − x_reset.

    It returns the offsets after the `durations`, and the times to arrival: inf if that is later.
    """
    trip = process.return_trip
    origin = process.starts.reset
    assert trip
    if not trip.potential:
        # At a constant speed, the way that is left tells the time that is left.
        time = np.maximum(trip.duration(offset) - age * bool(trip.time), 0)
        left = offset * np.fmax(1 - durations / time, 0)
        return left, np.where(time <= durations, time, inf)
    left, time = np.zeros((2, offset.size))
    wanted = Wanted(time=True, position=bool(np.isfinite(durations).any()))
    # Each range of distances has a sampler of its own, whose tables reach that far.
    ranges = np.sign(offset) * 2 ** np.ceil(
        np.log2(np.maximum(abs(offset), _shortest_range(process)))
    )
    for reach in np.unique(ranges[ranges != 0]):
        rows = ranges == reach
        sampler = _sampler(process, float(reach))
        x, took, ending, _ = sampler.move(origin + offset[rows], durations[rows], stream, wanted)
        time[rows] = np.where(ending >= 0, took, inf)
        left[rows] = np.where(ending >= 0, 0, x - origin)
    return left, time


@lru_cache(maxsize=16)
def _shortest_range(process: Process) -> float:
    if process.resets:
        return process.scales.spread()
    return abs(process.boundaries.targets[0] - process.starts.reset)


@lru_cache
def _sampler(process: Process, reach: float) -> FieldSampler:
    """Of a first passage to x_reset in the return potential, from that offset."""
    field = process.motion.field
    origin = process.starts.reset
    direction = math.copysign(1, reach)
    assert process.return_trip and field
    room = abs(walls_of(process)[reach > 0] - origin)
    low, high = sorted([origin + direction * room, -direction * inf])
    motion = Langevin(D=field.D, potential=process.return_trip.potential)
    start = origin + direction * min(abs(reach), room)
    return FieldSampler(motion, Boundaries((origin,), (low, high)), [start], NO_RATE)
