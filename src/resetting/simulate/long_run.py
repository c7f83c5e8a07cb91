"""The steady state, by watching one long run at random times that lie many cycles apart."""

import numpy as np

from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.simulate import effort, routes
from resetting.simulate.paths import paths_of
from resetting.simulate.samplers.base import Wanted
from resetting.simulate.streams import Stream

_BATCH = 2**14
# Of runs side by side: the snapshots of each, and the spacings that it takes to forget its start.
_SNAPSHOTS = 8
_FORGETTING = 4


def steady_positions(model: Model, stream: Stream, n: int, spacing: float) -> Array:
    """Where the particle is at n times, or NaN if it rests. They are at least `spacing` apart."""
    if effort.follows_whole_paths(model):
        return from_many_runs(model, stream, n, spacing)[0]
    sampler = routes.sampler(model) if routes.walks(model) else None

    def moved(durations: Array) -> Array:
        if sampler:
            x = sampler.starts(model.reset_position, stream, durations.size)
            return sampler.move(x, durations, stream, Wanted(position=True)).x
        x = np.full(durations.size, model.reset_position)
        move = model.motion.mover(model.boundaries)
        assert move is not None
        move(x, durations, stream, np.empty(x.size))
        return x

    seen = np.empty(n)
    gaps = spacing + stream.exponential(np.empty(n), spacing)
    phase = np.empty(_BATCH)
    rest = np.empty(_BATCH)
    done = 0
    wait = gaps[0]
    while done < n:
        model.phase.draw(stream, phase)
        distance = np.zeros(1)
        # A snapshot's position does not affect when later ones fall.
        if model.rest.needs_distance:
            homes = sampler.starts(model.reset_position, stream, _BATCH) if sampler else None
            distance = np.abs(moved(phase) - (model.reset_position if homes is None else homes))
        model.rest.at(distance).draw(stream, phase, rest)
        ends = np.cumsum(phase + rest)
        most = min(n - done, int(ends[-1] / spacing) + 2)
        times = wait + np.append(0, np.cumsum(gaps[done + 1 : done + most + 1]))
        count = min(int(np.searchsorted(times, ends[-1])), most)
        cycle = np.searchsorted(ends, times[:count], side="right")
        age = times[:count] - np.append(0, ends)[cycle]
        moving = age < phase[cycle]
        seen[done : done + count] = np.where(moving, moved(age * moving), np.nan)
        done += count
        wait = times[min(count, times.size - 1)] - ends[-1]
    return seen


def from_many_runs(model: Model, stream: Stream, n: int, spacing: float) -> Array:
    """The moving particles, and in a second row the returning ones.

    Where a phase's length depends on its path, it cannot be drawn before the snapshots are.
    """
    paths = paths_of(model, stream, -(-n // _SNAPSHOTS))
    seen = np.empty((2, _SNAPSHOTS, paths.position.size))
    for snapshot in range(_SNAPSHOTS):
        paths.advance_to((_FORGETTING + snapshot) * spacing)
        paths.reveal(seen[0, snapshot])
        seen[1, snapshot] = np.where(paths.returning(), paths.located(), np.nan)
    return seen.reshape(2, -1)[:, :n]
