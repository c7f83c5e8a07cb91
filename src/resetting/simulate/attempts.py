"""A batch of cycles: each one's free hit, its phase and its rest."""

import math
from typing import NamedTuple

import numpy as np

from resetting.durations.base import Duration
from resetting.model.process import Model, Start
from resetting.model.rests.base import Rest
from resetting.numerics.arrays import Array
from resetting.simulate import routes
from resetting.simulate.returning import draw_rests
from resetting.simulate.samplers.base import RESET, Wanted
from resetting.simulate.streams import Stream


class Places(NamedTuple):
    """Where each cycle begins, and where its reset would put the particle."""

    starts: Array
    homes: Array


class ClosedCycles(NamedTuple):
    """Cycles whose free hit has a law of its own."""

    hit: Duration
    phase: Duration
    rest: Rest

    @classmethod
    def of(cls, model: Model, start: float) -> "ClosedCycles":
        return cls(routes.free_hit(model, start), model.phase, model.rest)

    def draw(self, stream: Stream, out: Array) -> None:
        hit, phase, rest = out
        self.hit.draw(stream, hit)
        self.phase.draw(stream, phase)
        if self.hit.can_fail:  # a failure ends the phase as a reset would
            failed = np.signbit(hit)
            phase[failed] = np.minimum(phase[failed], -hit[failed])
            hit[failed] = np.inf
        self.rest.draw(stream, phase, rest)


def draw_cycles(
    model: Model,
    start: Start,
    stream: Stream,
    out: Array,
    horizon: float = math.inf,
    places: Places | None = None,
) -> Array | None:
    """Into the three rows of `out`. A hit after the reset or the horizon may be given as inf.

    Where there may be several targets, it returns the number of the one that each hit is on.
    """
    hit, phase, rest = out
    if not routes.walks_to_hit(model, start):
        ClosedCycles.of(model, start).draw(stream, out)
        return None
    model.phase.draw(stream, phase)
    sampler = routes.sampler(model)
    x = places.starts if places else sampler.starts(start, stream, hit.size)
    wanted = Wanted(time=True, position=model.rest.needs_distance)
    moved = sampler.move(x, np.minimum(phase, horizon), stream, wanted)
    hit[:] = np.where(moved.ending >= 0, moved.time, np.inf)
    if model.reset_rate is not None:
        np.copyto(phase, moved.time, where=moved.ending == RESET)
    offset = np.zeros(1)
    if wanted.position:
        homes = places.homes if places else sampler.starts(model.reset_position, stream, hit.size)
        offset = np.nan_to_num(model.boundaries.offset(moved.x, homes))
    draw_rests(model, offset, phase, stream, rest)
    return moved.ending
