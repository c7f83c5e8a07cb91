"""Whole paths, followed from one observation time to the next with no time step."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import DEFAULT_MAX_CYCLES, SIMULTANEOUS, Model
from resetting.numerics.arrays import Array, as_count, as_times, quiet
from resetting.numerics.threads import one_blas_thread
from resetting.simulate import effort, kernels, routes
from resetting.simulate.returning import travel
from resetting.simulate.samplers.base import RESET, Wanted
from resetting.simulate.streams import Stream, aligned, each_block


@one_blas_thread()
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
        Each column is one path. It is NaN while it rests, and once it has hit. On a ring it lies
        between 0 and the period. In a chain it is the state's index in ``motion.names``.

    Examples
    --------
    >>> from resetting import simulate
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=1)
    >>> simulate.positions(model, [1, 2], 1000).shape
    (2, 1000)
    """
    model.require_positions()
    times = np.atleast_1d(as_times("times", times))
    n = as_count("n", n)
    if times.ndim > 1:
        raise InputError(f"times must be a flat list, not of shape {times.shape}")
    effort.refuse_beyond(effort.path_cost(model, n, times), max_cycles, n)
    out = np.empty((times.size, n))

    def follow(stream: Stream, rows: slice) -> None:
        paths = paths_of(model, stream, rows.stop - rows.start)
        for row in np.argsort(times):
            paths.advance_to(float(times[row]))
            paths.reveal(out[row, rows])

    list(each_block(follow, model, n, seed, threads))
    return out % model.period if model.period else out


class Paths:
    """Paths that move through time together, each at `position` as of `since`, in closed form.

    A path that has hit the target has the position NaN, and is never renewed.
    """

    def __init__(self, model: Model, stream: Stream, count: int) -> None:
        self._model = model
        self._stream = stream
        # Rows a power of two apart would compete for the same cache sets.
        self._state = aligned(7, count + 72)
        self._until = 0.0
        rows = self._state[:5, :count]
        self._scratch = self._state[5:, :count]
        self.position, self.since, self.reset_at, self.renew_at, self.renewals = rows
        self.position[:] = model.start
        self.since[:] = 0
        self.renewals[:] = 0
        model.phase.draw(stream, self.reset_at)
        if model.opening_rest:
            self.reset_at[:] = 0
        model.rest.draw(stream, self.reset_at, self.renew_at)
        self.renew_at += self.reset_at

    def advance_to(self, t: float) -> None:
        model = self._model
        stream = self._stream
        self._until = t * (1 + SIMULTANEOUS)
        due = np.flatnonzero(self.renew_at <= self._until)
        while due.size:
            if model.target is not None:
                due = self._finish_phase(due)
            phase = self._scratch[0, : due.size]
            rest = self._scratch[1, : due.size]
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

    def located(self) -> Array:
        """Each position, also of a particle that rests."""
        return np.where(self.resting(), self._model.reset_position, self.position)

    def resting(self) -> Array:
        return (self.reset_at <= self._until) & ~np.isnan(self.position)

    def returning(self) -> Array:
        """Which of the paths that are not moving are still on their way back."""
        return np.zeros(self.position.size, bool)

    def _finish_phase(self, due: Array) -> Array:
        """Those of `due` that reach their reset without touching the target."""
        left = np.maximum(self.reset_at[due] - self.since[due], 0)
        hit = np.isnan(self._move(self.position[due], left))
        gone = due[hit]
        self.position[gone] = np.nan
        self.renew_at[gone] = np.inf
        return due[~hit]

    def _move(self, x: Array, elapsed: Array) -> Array:
        """In place, with NaN for a path that hits."""
        move = self._model.motion.mover(self._model.boundaries)
        assert move is not None
        move(x, elapsed, self._stream, self._scratch[1, : x.size])
        return x


class SampledPaths(Paths):
    """For any model: a path is followed to each reset, which then draws its home and its rest."""

    def __init__(self, model: Model, stream: Stream, count: int) -> None:
        self._model = model
        self._stream = stream
        self._sampler = routes.sampler(model)
        self._until = 0.0
        self.position = self._sampler.starts(model.start, stream, count)
        self.since, self._begun, self._heading, self.renewals = np.zeros((4, count))
        self.renew_at = np.full(count, np.inf)
        self.reset_at = np.empty(count)
        model.phase.draw(stream, self.reset_at)
        # Of a returning path: its x − x_reset, and the refractory period that is to follow.
        self._offset, self._refractory = np.zeros((2, count))
        self._is_returning = np.zeros(count, bool)
        if law := model.opening_rest:
            self.reset_at[:] = 0
            law.draw(stream, self.renew_at)

    def advance_to(self, t: float) -> None:
        moving = np.flatnonzero(~self.resting() & ~np.isnan(self.position) & (t > 0))
        self._until = t * (1 + SIMULTANEOUS)
        self._move_back(np.flatnonzero(self._is_returning), t)
        rows = np.append(moving, self._renew(np.flatnonzero(self.renew_at <= self._until)))
        while rows.size:
            reset = self._move_on(rows, t)
            self._rest(reset)
            self._move_back(reset[self._is_returning[reset]], t)
            rows = self._renew(reset[self.renew_at[reset] <= self._until])

    def located(self) -> Array:
        return self.position + self._offset

    def returning(self) -> Array:
        return self._is_returning

    def _move_back(self, rows: Array, t: float) -> None:
        if not rows.size:
            return
        left = np.maximum(t - self.since[rows], 0)
        self._offset[rows], time = travel(self._model, self._offset[rows], left, self._stream)
        self._is_returning[rows] = time == np.inf
        self.renew_at[rows] = self.since[rows] + time + self._refractory[rows]
        self.since[rows] = t

    def _renew(self, rows: Array) -> Array:
        self.since[rows] = self._begun[rows] = self.renew_at[rows]
        self.renew_at[rows] = np.inf
        self.renewals[rows] += 1
        self._heading[rows] = 0
        self._model.phase.draw(self._stream, phase := np.empty(rows.size))
        self.reset_at[rows] = self.since[rows] + phase
        return rows

    def _move_on(self, rows: Array, t: float) -> Array:
        """Until t or their reset. It returns those that were reset."""
        left = np.minimum(self.reset_at[rows], t) - self.since[rows]
        moving = rows[left > SIMULTANEOUS * t]
        recurs = self._model.recurs
        wanted = Wanted(time=recurs, position=True, heading=self._heading[moving])
        moved = self._sampler.move(
            self.position[moving], left[left > SIMULTANEOUS * t], self._stream, wanted
        )
        self.position[moving] = moved.x
        self._heading[moving] = wanted.heading
        has_passed = (moved.ending >= 0) & recurs
        self.position[moving[has_passed]] = np.take(
            self._model.boundaries.targets, moved.ending[has_passed]
        )
        is_reset = has_passed | (moved.ending == RESET)
        self.reset_at[moving[is_reset]] = self.since[moving[is_reset]] + moved.time[is_reset]
        self.since[rows] = t
        return rows[(self.reset_at[rows] <= self._until) & ~np.isnan(self.position[rows])]

    def _rest(self, rows: Array) -> None:
        model = self._model
        homes = self._sampler.starts(model.reset_position, self._stream, rows.size)
        offset = model.boundaries.offset(self.position[rows], homes)
        rest = np.empty(rows.size)
        phase = self.reset_at[rows] - self._begun[rows]
        model.refractory_period.at(offset).draw(self._stream, phase, rest)
        self.position[rows] = homes
        self.renew_at[rows] = self.reset_at[rows] + rest
        if model.return_trip:
            self._is_returning[rows] = True
            self._offset[rows] = offset
            self._refractory[rows] = rest
            self.since[rows] = self.reset_at[rows]


def paths_of(model: Model, stream: Stream, count: int) -> Paths:
    is_sampled = routes.walks(model) or model.rest.needs_distance or model.recurs
    return (SampledPaths if is_sampled else Paths)(model, stream, count)


def at_times(model: Model, stream: Stream, count: int, times: Array) -> Iterator[Paths]:
    """The same paths, at each of the rising `times` in turn."""
    paths = paths_of(model, stream, count)
    for t in times:
        paths.advance_to(float(t))
        yield paths


def trajectory(model: Model, duration: float, points: int, seed: int) -> dict[str, Array]:
    """One path on a grid of times, and just before and at each of its events."""
    paths = paths_of(model, next(each_block(lambda stream, _: stream, model, 1, seed)), 1)
    rows = []
    now = -1.0
    for grid_time in np.linspace(0, duration, points):
        while now < grid_time and not np.isnan(paths.position[0]):
            event = paths.renew_at[0] if paths.resting()[0] else paths.reset_at[0]
            just_before = event * (1 - 1e-9)
            now = float(min(grid_time, just_before if now < just_before else event))
            with quiet():
                paths.advance_to(now)
            resting = bool(paths.resting()[0])
            x = paths.located()[0]
            x = x % model.period if model.period else x
            phase = "return" if paths.returning()[0] else "refractory" if resting else "propagation"
            rows.append((now, x, phase, int(paths.renewals[0])))
    return dict(zip(("t", "x", "phase", "n"), map(np.array, zip(*rows, strict=True)), strict=True))
