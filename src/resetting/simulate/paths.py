"""Whole paths, followed from one observation time to the next with no time step."""

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import DEFAULT_MAX_CYCLES, SIMULTANEOUS, Model
from resetting.numerics.arrays import Array, as_count, as_times, quiet
from resetting.simulate import effort, kernels, routes
from resetting.simulate.streams import Stream, aligned, each_block


def positions(
    model: Model,
    times: ArrayLike,
    n: int,
    seed: int = 0,
    threads: int = 1,
    *,
    max_cycles: float = DEFAULT_MAX_CYCLES,
) -> Array:
    """Shape (len(times), n): each column is one path, NaN while it rests or once it has hit."""
    model.require_positions()
    times, n = np.atleast_1d(as_times("times", times)), as_count("n", n)
    if times.ndim > 1:
        raise InputError(f"times must be a flat list, not of shape {times.shape}")
    effort.refuse_beyond(effort.path_cost(model, n, times), max_cycles, n)
    out = np.empty((times.size, n))

    def follow(stream: Stream, rows: slice) -> None:
        paths = Paths(model, stream, rows.stop - rows.start)
        for row in np.argsort(times):
            paths.advance_to(float(times[row]))
            paths.reveal(out[row, rows])

    list(each_block(follow, model, n, seed, threads))
    return out


class Paths:
    """Paths that move through time together, each at `position` as of `since`.

    A path that has hit the target has the position NaN, and is never renewed.
    """

    def __init__(self, model: Model, stream: Stream, count: int) -> None:
        self._model, self._stream, self._mover = model, stream, routes.mover(model)
        # Rows a power of two apart would compete for the same cache sets.
        self._state, self._until = aligned(7, count + 72), 0.0
        rows, self._scratch = self._state[:5, :count], self._state[5:, :count]
        self.position, self.since, self.reset_at, self.renew_at, self.renewals = rows
        self.position[:], self.since[:], self.renewals[:] = model.x0, 0, 0
        model.phase.draw(stream, self.reset_at)
        model.rest.draw(stream, self.reset_at, self.renew_at)
        self.renew_at += self.reset_at

    def advance_to(self, t: float) -> None:
        model, stream = self._model, self._stream
        self._until = t * (1 + SIMULTANEOUS)
        due = np.flatnonzero(self.renew_at <= self._until)
        while due.size:
            if model.target is not None:
                due = self._finish_phase(due)
            phase, rest = self._scratch[0, : due.size], self._scratch[1, : due.size]
            model.phase.draw(stream, phase)
            model.rest.draw(stream, phase, rest)
            restart = model.reset_position, self._until
            due = due[: kernels.renew(self._state, due, phase, rest, *restart)]
        elapsed = self._scratch[0]
        kernels.elapse(self.since, self.reset_at, t, SIMULTANEOUS * t, elapsed)
        self._move(self.position, elapsed)
        if model.target is not None:
            self.renew_at[np.isnan(self.position)] = np.inf

    def reveal(self, out: Array) -> Array:
        kernels.reveal(self.position, self.reset_at, self._until, out)
        return out

    def resting(self) -> Array:
        return (self.reset_at <= self._until) & ~np.isnan(self.position)

    def _finish_phase(self, due: Array) -> Array:
        """Those of `due` that reach their reset without touching the target."""
        left = np.maximum(self.reset_at[due] - self.since[due], 0)
        hit = np.isnan(self._move(self.position[due], left))
        gone = due[hit]
        self.position[gone], self.renew_at[gone] = np.nan, np.inf
        return due[~hit]

    def _move(self, x: Array, elapsed: Array) -> Array:
        """In place, with NaN for a path that hits."""
        self._mover(x, elapsed, self._stream, self._scratch[1, : x.size])
        return x


def trajectory(model: Model, duration: float, points: int, seed: int) -> dict[str, Array]:
    """One path on a grid of times, and just before and at each of its events."""
    paths = Paths(model, next(each_block(lambda stream, _: stream, model, 1, seed)), 1)
    rows, now = [], -1.0
    for grid_time in np.linspace(0, duration, points):
        while now < grid_time and not np.isnan(paths.position[0]):
            event = paths.renew_at[0] if paths.resting()[0] else paths.reset_at[0]
            just_before = event * (1 - 1e-9)
            now = float(min(grid_time, just_before if now < just_before else event))
            with quiet():
                paths.advance_to(now)
            resting = bool(paths.resting()[0])
            x = model.reset_position if resting else paths.position[0]
            rows.append(
                (now, x, "refractory" if resting else "propagation", int(paths.renewals[0]))
            )
    return dict(zip(("t", "x", "phase", "n"), map(np.array, zip(*rows, strict=True)), strict=True))
