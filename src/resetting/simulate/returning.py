"""Return trips, with no time step, and the rests that follow them."""

import math
from functools import lru_cache

import numpy as np

from resetting.model.cycles import diffuses_home, farthest
from resetting.model.motions import Langevin
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.simulate import routes
from resetting.simulate.samplers.base import Sampler, Wanted
from resetting.simulate.streams import Stream


def draw_rests(model: Model, offset: Array, phase: Array, stream: Stream, out: Array) -> None:
    """With their return trips, after resets at these x − x_reset."""
    if not diffuses_home(model):
        model.rest.at(offset).draw(stream, phase, out)
        return
    model.refractory_period.at(offset).draw(stream, phase, out)
    out += travel(model, offset, np.full(out.size, math.inf), stream)[1]


def travel(model: Model, offset: Array, durations: Array, stream: Stream) -> tuple[Array, Array]:
    """The offsets after these durations, and the times of arrival: inf for those still away."""
    assert model.return_trip
    if speed := model.return_trip.speed:
        time = np.abs(offset) / speed
        left = np.sign(offset) * np.maximum(np.abs(offset) - speed * durations, 0)
        return left, np.where(time <= durations, time, math.inf)
    left, time = np.zeros((2, offset.size))
    wanted = Wanted(time=True, position=bool(np.isfinite(durations).any()))
    # Each range of distances has a sampler of its own, whose tables reach that far.
    ranges = np.sign(offset) * 2 ** np.ceil(np.log2(np.maximum(np.abs(offset), _nearest(model))))
    for reach in np.unique(ranges[ranges != 0]):
        rows = np.flatnonzero(ranges == reach)
        x = model.reset_position + offset[rows]
        moved = _sampler(model, float(reach)).move(x, durations[rows], stream, wanted)
        is_home = moved.ending >= 0
        time[rows] = np.where(is_home, moved.time, math.inf)
        left[rows] = np.where(is_home, 0, moved.x - model.reset_position) if wanted.position else 0
    return left, time


@lru_cache(maxsize=16)
def _nearest(model: Model) -> float:
    return model.usual_spread() if model.resets else abs(model.targets[0] - model.reset_position)


@lru_cache(maxsize=64)
def _sampler(model: Model, reach: float) -> Sampler:
    assert model.return_trip and model.motion.field
    home, direction = model.reset_position, int(np.sign(reach))
    wall = farthest(model, direction)
    motion = Langevin(D=model.motion.field.D, potential=model.return_trip.potential)
    back = Model(
        motion=motion,
        reset="none",
        x0=home + direction * min(abs(reach), wall),
        target=home,
        wall=home + direction * wall if wall < math.inf else None,
    )
    return routes.sampler(back)
