"""Whole searches, each followed through its resets, for what a first-passage time does not tell."""

import math
from typing import NamedTuple

import numpy as np

from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.simulate import effort, routes
from resetting.simulate.attempts import Places, draw_cycles
from resetting.simulate.streams import Stream

# A search that has lasted for some cycles draws up to this share of them ahead.
_AHEAD = 0.25


class Searches(NamedTuple):
    time: Array  # beyond the horizon for one that is not over by then
    resting: Array  # the sum of its rests
    target: Array  # its number, or −1
    resets: Array  # how many


def follow(model: Model, stream: Stream, n: int, horizon: float = math.inf) -> Searches:
    found = Searches(np.zeros(n), np.zeros(n), np.full(n, -1), np.zeros(n))
    if model.strata:
        for part, rows in each_stratum(model, stream, n):
            for whole, some in zip(found, follow(part, stream, rows.size, horizon), strict=True):
                whole[rows] = some
        return found
    if law := model.opening_rest:
        law.draw(stream, found.time)
    sampler = routes.sampler(model) if model.is_scattered else None
    x = sampler.starts(model.start, stream, n) if sampler else np.empty(0)
    live = np.arange(n)
    cycles = 0
    while live.size:
        count = max(min(int(_AHEAD * cycles), effort.BATCH // live.size), 1)
        places = None
        if sampler:
            homes = sampler.starts(model.reset_position, stream, live.size * count).reshape(
                -1, count
            )
            places = Places(np.c_[x, homes[:, :-1]].ravel(), homes.ravel())
        drawn = np.empty((3, live.size * count))
        start = model.reset_position if cycles else model.start
        targets = draw_cycles(model, start, stream, drawn, horizon, places)
        goes_on = _add_cycles(found, live, drawn, targets) & (found.time[live] <= horizon)
        goes_on &= found.time[live] < math.inf
        live = live[goes_on]
        x = homes[goes_on, -1] if sampler else x
        cycles += count
    return found


def _add_cycles(found: Searches, live: Array, drawn: Array, targets: Array | None) -> Array:
    """Each search takes its cycles up to the first with no reset. It returns which go on."""
    hit, phase, rest = drawn.reshape(3, live.size, -1)
    is_reset = np.logical_and.accumulate(hit > phase, axis=1)
    found.time[live] += np.sum(phase + rest, axis=1, where=is_reset)
    found.resting[live] += np.sum(rest, axis=1, where=is_reset)
    found.resets[live] += is_reset.sum(axis=1)
    ended = np.flatnonzero(~is_reset[:, -1])
    last = is_reset[ended].sum(axis=1)
    found.time[live[ended]] += hit[ended, last]
    numbers = 0 if targets is None else targets.reshape(hit.shape)[ended, last]
    found.target[live[ended]] = np.where(hit[ended, last] < math.inf, numbers, -1)
    return is_reset[:, -1]


def each_stratum(model: Model, stream: Stream, n: int) -> list[tuple[Model, Array]]:
    """Each of the motions that no reset changes, with the paths that have it."""
    shares = np.cumsum([share for share, _ in model.strata])[:-1]
    group = np.searchsorted(shares, stream.uniform(np.empty(n)))
    parts = [(part, np.flatnonzero(group == index)) for index, (_, part) in enumerate(model.strata)]
    return [(part, rows) for part, rows in parts if rows.size]
