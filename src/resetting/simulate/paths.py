"""Whole paths, followed from one observation time to the next with no time step."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.boundaries import in_one_period
from resetting.model.normal_form import Process
from resetting.model.process import DEFAULT_MAX_CYCLES, SIMULTANEOUS, Model
from resetting.numerics.arrays import Array, as_count, as_times
from resetting.numerics.threads import computing
from resetting.simulate import effort, kernels, routes
from resetting.simulate.returning import travel
from resetting.simulate.samplers.base import RESET, Wanted
from resetting.simulate.streams import Stream, aligned, each_block


@computing()
def positions(
    model: Model,
    times: ArrayLike,
    n: int,
    seed: int = 0,
    threads: int = 1,
    *,
    max_cycles: float = DEFAULT_MAX_CYCLES,
) -> Array:
    """Draw paths, and return their positions at some times.

    Parameters
    ----------
    model : Model
        The process.
    times : array_like
        Times, at least 0.
    n : int
        The number of paths.
    seed : int
        The same model, `n` and seed give the same numbers.
    threads : int
        They do not change the numbers.
    max_cycles : float
        Work beyond this many cycles is refused before it starts.

    Returns
    -------
    ndarray of shape (len(times), n)
        Each column is one path. It is NaN during a delay, and once it has hit. On a ring it lies
        between 0 and the period. In a chain it is the state's index in ``motion.names``.

    Examples
    --------
    >>> from resetting import simulate
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> cycle = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **cycle, target=1)
    >>> simulate.positions(model, [1, 2], 1000).shape
    (2, 1000)
    """
    model.require("position")
    times = np.atleast_1d(as_times("times", times))
    n = as_count("n", n)
    if times.ndim > 1:
        raise InputError(f"times must be a flat list, not of shape {times.shape}")
    process = model.process
    effort.refuse_beyond(effort.path_cost(process, n, times), max_cycles, n)
    out = np.empty((times.size, n))

    def fill(stream: Stream, rows: slice) -> None:
        paths = _ensemble(process, stream, rows.stop - rows.start)
        for row in times.argsort():
            out[row, rows] = paths.advance_to(times[row]).moving()

    list(each_block(fill, model, range(n), seed, threads))
    return in_one_period(out, model.period)


class Ensemble:
    """Paths that move through time together, each at `position` as of `since`, in closed form.

    A path that has hit the target has the position NaN, and is never renewed.
    """

    def __init__(self, process: Process, stream: Stream, count: int) -> None:
        self._process = process
        self._stream = stream
        self._sampler = routes.sampler(process)
        self._until = 0.0
        # Rows a power of two apart would compete for the same cache sets.
        rows = tuple(aligned(7, count + 72)[:, :count])
        self._state = rows[:5]
        self._scratch = rows[5:]
        self.position, self.since, self.reset_at, self.renew_at, self.renewals = self._state
        self.since[:] = self.renewals[:] = 0
        self.returning = np.zeros(count, bool)
        self.position[:] = self._sampler.starts(process.starts.first, stream, count)
        process.clock.draw(stream, self.reset_at)
        if process.initial_delay:
            self.reset_at[:] = 0
        self._begin()

    def _begin(self) -> None:
        self._process.delay.draw(self._stream, self.reset_at, self.renew_at)
        self.renew_at += self.reset_at

    def advance_to(self, t: float) -> Ensemble:
        process = self._process
        stream = self._stream
        position, since, reset_at, renew_at, _ = self._state
        move: Any = process.motion.mover(process.boundaries)  # in place, with NaN for a hit
        self._until = until = t * (1 + SIMULTANEOUS)
        times, spare = self._scratch
        due = np.flatnonzero(renew_at <= until)
        while due.size:
            if process.completes:  # only those go on that reach their reset without a hit
                x = position[due]
                move(x, np.maximum(reset_at[due] - since[due], 0), stream, spare[: due.size])
                position[due] = x
                due = due[~np.isnan(x)]
            reset_time = times[: due.size]
            delay = spare[: due.size]
            process.clock.draw(stream, reset_time)
            process.delay.draw(stream, reset_time, delay)
            due = kernels.renew(self._state, due, reset_time, delay, process.starts.reset, until)
        np.maximum(np.minimum(reset_at, t) - since, 0, out=times)
        times *= times > SIMULTANEOUS * t
        since[:] = t
        move(position, times, stream, spare)
        if process.completes:
            renew_at[np.isnan(position)] = inf
        return self

    def moving(self) -> Array:
        """The positions of the paths that are moving, and NaN for the others."""
        return np.where(self.reset_at > self._until, self.position, nan)

    def located(self) -> Array:
        """Each position, also during a delay."""
        return np.where(self.in_delay(), self._process.starts.reset, self.position)

    def in_delay(self, rows: Any = ...) -> Array:
        """Which are in a delay."""
        return (self.reset_at[rows] <= self._until) & ~np.isnan(self.position[rows])


class SampledEnsemble(Ensemble):
    """For any process: a path is followed to each reset, which then draws what comes after it."""

    def _begin(self) -> None:
        self.renew_at[:] = inf
        if delay := self._process.initial_delay:
            delay.draw(self._stream, self.renew_at)
        # The last two are of a returning path: x − x_reset, and the refractory period to follow.
        self._begun, self._heading, self._offset, self._refractory = np.zeros((4, self.since.size))

    def advance_to(self, t: float) -> Ensemble:
        moving = np.flatnonzero(~self.in_delay() & ~np.isnan(self.position) & (t > 0))
        self._until = t * (1 + SIMULTANEOUS)
        rows = np.append(moving, self._sit_out(np.arange(self.position.size), t))
        while rows.size:
            rows = self._sit_out(self._reset(self._move_on(rows, t)), t)
        return self

    def located(self) -> Array:
        return self.position + self._offset

    def _move_on(self, rows: Array, t: float) -> Array:
        """Until t or their reset. It returns those that were reset."""
        left = np.minimum(self.reset_at[rows], t) - self.since[rows]
        has_time = left > SIMULTANEOUS * t
        moving = rows[has_time]
        recurs = self._process.recurs
        wanted = Wanted(time=recurs, position=True, heading=self._heading[moving])
        x, time, ending, self._heading[moving] = self._sampler.move(
            self.position[moving], left[has_time], self._stream, wanted
        )
        is_reset = ending == RESET
        if recurs:
            is_hit = ending >= 0
            x[is_hit] = np.take(self._process.boundaries.targets, ending[is_hit])
            is_reset |= is_hit
        self.position[moving] = x
        self.reset_at[moving[is_reset]] = (self.since[moving] + time)[is_reset]
        self.since[rows] = t
        return rows[self.in_delay(rows)]

    def _reset(self, rows: Array) -> Array:
        process = self._process
        x = self._sampler.starts(process.starts.reset, self._stream, rows.size)
        offset = process.boundaries.offset(self.position[rows], x)
        refractory = np.empty(rows.size)
        reset_at = self.reset_at[rows]
        process.refractory.at(offset).draw(self._stream, reset_at - self._begun[rows], refractory)
        self.position[rows] = x
        self.renew_at[rows] = reset_at + refractory
        if process.return_trip:
            self.returning[rows] = True
            self._offset[rows] = offset
            self._refractory[rows] = refractory
            self.since[rows] = reset_at
        return rows

    def _sit_out(self, rows: Array, t: float) -> Array:
        """Their delays, until t. It returns those that begin another attempt."""
        if (away := rows[self.returning[rows]]).size:
            since = self.since[away]
            trips = self._offset[away], since - self.reset_at[away], np.maximum(t - since, 0)
            self._offset[away], time = travel(self._process, *trips, self._stream)
            self.returning[away] = time == inf
            self.renew_at[away] = since + time + self._refractory[away]
            self.since[away] = t
        rows = rows[self.renew_at[rows] <= self._until]
        self.since[rows] = self._begun[rows] = self.renew_at[rows]
        self.renew_at[rows] = inf
        self.renewals[rows] += 1
        self._heading[rows] = 0
        self.reset_at[rows] = self.since[rows] + self._stream.draw(self._process.clock, rows.size)
        return rows


def _ensemble(process: Process, stream: Stream, count: int) -> Ensemble:
    kind = SampledEnsemble if routes.follows_each_reset(process) else Ensemble
    return kind(process, stream, count)


def at_times(
    process: Process, stream: Stream, count: int, times: Iterable[float]
) -> Iterator[Ensemble]:
    """The same paths, at each of the rising `times` in turn."""
    return map(_ensemble(process, stream, count).advance_to, times)


def trajectory(
    process: Process, duration: float, points: int, stream: Stream, _: slice
) -> dict[str, Array]:
    """One path on a grid of times, and just before and at each of its events. For `each_block`."""
    paths = _ensemble(process, stream, 1)
    rows = []
    now = -1.0
    for grid_time in np.linspace(0, duration, points):
        while now < grid_time and not np.isnan(paths.position[0]):
            event = paths.renew_at[0] if paths.in_delay(0) else paths.reset_at[0]
            just_before = event * (1 - 1e-9)
            now = min(grid_time, just_before if now < just_before else event)
            (x,) = in_one_period(paths.advance_to(now).located(), process.boundaries.period)
            phase = "refractory" if paths.in_delay(0) else "propagation"
            phase = "return" if paths.returning[0] else phase
            rows.append((now, x, phase, int(paths.renewals[0])))
    return dict(zip(("t", "x", "phase", "n"), map(np.array, zip(*rows, strict=True)), strict=True))
