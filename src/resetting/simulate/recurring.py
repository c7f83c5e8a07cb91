"""A process that goes on for ever: the times between its passages, and the cost of its cycles."""

from typing import NamedTuple

import numpy as np

from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.simulate import passage, routes
from resetting.simulate.returning import draw_rests
from resetting.simulate.samplers.base import GOING, Wanted
from resetting.simulate.searches import follow
from resetting.simulate.streams import Stream


class Passages(NamedTuple):
    search: Array
    rest: Array  # that follows it


def passages(model: Model, stream: Stream, n: int, horizon: float = np.inf) -> Passages:
    offset = np.zeros(n)
    if model.rest.needs_distance:
        found = follow(model, stream, n, horizon)
        search = found.time
        offset = model.boundaries.offset(np.take(model.targets, found.target), model.reset_position)
    else:
        search = passage.draw(model, stream, np.empty(n), horizon)
    draw_rests(model, offset, np.ones(n), stream, rest := np.empty(n))
    return Passages(search, rest)


def passages_in_bins(model: Model, stream: Stream, n: int, low: Array, high: Array) -> Array:
    """How many each of n paths has, by bin."""
    counts = np.zeros((low.size, n), np.float32)
    clock = np.zeros(n)
    live = np.arange(n)
    begun, again = model, model.from_a_reset()
    while live.size:
        search, rest = passages(begun, stream, live.size, high[-1])
        at = clock[live] + search
        row = np.minimum(np.searchsorted(high, at), low.size - 1)
        counts[row, live] += (low[row] < at) & (at <= high[row])
        clock[live] = at + rest
        live = live[clock[live] < high[-1]]
        begun = again
    return counts


def cycles_and_costs(model: Model, paid: Model, stream: Stream, n: int) -> tuple[Array, Array]:
    """The length of each of n cycles, and its cost, which is the rest of the model `paid`."""
    model.phase.draw(stream, phase := np.empty(n))
    offset = np.zeros(n)
    if model.motion.has_positions:
        sampler = routes.sampler(model)
        x, homes = (sampler.starts(model.reset_position, stream, n) for _ in range(2))
        moved = sampler.move(x, phase.copy(), stream, Wanted(time=True, position=True))
        phase = np.where(moved.ending == GOING, phase, moved.time)
        has_passed = moved.ending >= 0
        moved.x[has_passed] = np.take(model.boundaries.targets, moved.ending[has_passed])
        offset = model.boundaries.offset(moved.x, homes)
    else:
        routes.free_hit(model, model.start).draw(stream, hit := np.empty(n))
        phase = np.minimum(phase, np.abs(hit))
    rest, cost = np.empty((2, n))
    draw_rests(model, offset, phase, stream, rest)
    draw_rests(paid, offset, phase, stream, cost)
    return phase + rest, cost
