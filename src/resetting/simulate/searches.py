"""Searches: cycles added up until a hit."""

import sys
from collections.abc import Iterator
from functools import partial
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from resetting.model.normal_form import Process
from resetting.model.process import DEFAULT_MAX_CYCLES, Model
from resetting.numerics.arrays import ZERO, Array, ArrayPair, as_count
from resetting.numerics.threads import computing
from resetting.simulate import effort, kernels, routes
from resetting.simulate.cycles import Cycles, delays, draw_cycles
from resetting.simulate.streams import Stream, aligned, each_block

# A search that has lasted for some cycles draws up to this share of them ahead.
_AHEAD = 0.25
# Watching for a horizon costs more than it saves, unless searches take this much longer without it.
_WORTH_WATCHING = 1.5


@computing()
def first_passage_times(
    model: Model,
    n: int,
    seed: int = 0,
    threads: int = 1,
    *,
    max_cycles: float = DEFAULT_MAX_CYCLES,
    with_target: bool = False,
) -> Any:
    """Draw first-passage times, with no time step.

    Parameters
    ----------
    model : Model
        The process.
    n : int
        The number of paths.
    seed : int
        The same model, `n` and seed give the same numbers.
    threads : int
        They do not change the numbers.
    max_cycles : float
        Work beyond this many cycles is refused before it starts.
    with_target : bool
        Return ``(times, targets)``, with the position or the state at which each path ended. A path
        that never ends has NaN there, or in a chain an empty name.

    Returns
    -------
    ndarray of shape (n,)
        inf for a path that never hits.

    Examples
    --------
    >>> from resetting import simulate
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> cycle = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **cycle, target=1)
    >>> print(f"{simulate.first_passage_times(model, 100_000).mean():.1f}")
    2.6
    """
    n = as_count("n", n)
    model.require("passage")
    process = model.process
    sampling = effort.passage_sampling(process, n)
    effort.refuse_beyond(sampling.cycles, max_cycles, n)
    out = np.empty(n)
    numbers = np.zeros(n * with_target, int)

    def fill(stream: Stream, rows: slice) -> None:
        if with_target and len(model.targets) > 1:
            out[rows], _, numbers[rows], _ = follow(process, stream, rows.stop - rows.start)
        else:
            passage_times(process, stream, out[rows])

    list(each_block(fill, model, range(n), seed, threads, sampling.block))
    if not with_target:
        return out
    places = np.array([*(model.targets or [nan]), "" if model.has_states else nan])
    return out, places[np.where(out < inf, numbers, -1)]


def passage_times(process: Process, stream: Stream, out: Array, horizon: float = inf) -> Array:
    """Fill `out`. A path still going at the horizon gets some time beyond it."""
    first = partial(draw_cycles, process, process.starts.first, stream, out.size, horizon)
    if process.initial_delay:
        passage_times(process.renewed, stream, out, horizon)
        out += stream.draw(process.initial_delay, out.size)
    elif process.quenched_mixture:
        for part, rows in _components(process, stream, out.size):
            out[rows] = passage_times(part, stream, np.empty(rows.size), horizon)
    elif process.starts.is_random and process.delay.needs_distance:
        out[:] = follow(process, stream, out.size, horizon).time  # a delay bears on the next start
    elif not process.renews:
        free_hit = routes.free_hit(process, process.starts.first)
        out[:] = stream.draw(free_hit, out.size) if free_hit else first().hit
    else:
        _fold(process, stream, out, horizon)
        if len(process.starts.distinct) > 1:
            hit, reset_time, delay, *_ = first()
            out[:] = np.where(hit <= reset_time, hit, reset_time + delay + out)
        out[out >= kernels.FOREVER] = inf
    return out


def _fold(process: Process, stream: Stream, out: Array, horizon: float) -> None:
    """Searches from the reset position, as one long run of cycles that is cut at each hit."""
    start = process.starts.reset
    if hit := routes.free_hit(process, start):
        if horizon < inf and (
            effort.cycles_to_hit(process) < _WORTH_WATCHING * effort.cycles_to_hit(process, horizon)
        ):
            horizon = inf
        if (scales := routes.poissonian(process, hit)) is not None:
            scratch = tuple(aligned(3, 4 * kernels.LANES))
            kernels.fold_poissonian(stream.state, scales, horizon, scratch, out)
            return
    done = 0
    clock = 0.0
    while done < out.size:
        batch = effort.BATCH if hit else effort.batch_size(process, out.size - done, horizon)
        cycles = draw_cycles(process, start, stream, batch, horizon)
        count, clock = kernels.fold(*cycles[:3], horizon, clock, out[done:])
        done += count


class Searches(NamedTuple):
    time: Array  # beyond the horizon for one that is not over by then
    delay: Array  # the sum of those after its resets
    target: Array  # its number, or −1
    resets: Array  # how many


def follow(process: Process, stream: Stream, n: int, horizon: float = inf) -> Searches:
    """Each search through its own resets, for what a first-passage time does not tell."""
    found = Searches(np.zeros(n), np.zeros(n), np.full(n, -1), np.zeros(n))
    if process.quenched_mixture:
        for part, rows in _components(process, stream, n):
            for whole, some in zip(found, follow(part, stream, rows.size, horizon), strict=True):
                whole[rows] = some
        return found
    if process.initial_delay:
        process.initial_delay.draw(stream, found.time)
    start, reset = process.starts
    sampler = routes.sampler(process)
    x = sampler.starts(start, stream, n)
    live = np.arange(n)
    done = 0
    while live.size:
        count = max(min(int(_AHEAD * done), effort.BATCH // live.size), 1)
        size = live.size * count
        starts = reset_positions = None
        if process.starts.is_random:  # each attempt starts where the one before it was reset to
            reset_positions = sampler.starts(reset, stream, size)
            starts = np.roll(reset_positions, 1)
            starts[::count] = x[live]
            x[live] = reset_positions[count - 1 :: count]
        cycles = draw_cycles(
            process, start, stream, size, horizon, starts=starts, reset_positions=reset_positions
        )
        goes_on = _add(found, live, cycles)
        live = live[goes_on & (found.time[live] <= min(horizon, sys.float_info.max))]
        start = reset
        done += count
    return found


def _add(found: Searches, live: Array, cycles: Cycles) -> Array:
    """Each search takes its cycles up to the first with no reset. It returns which go on."""
    hit, reset_time, delay, target = (
        each.reshape(live.size, -1) for each in np.broadcast_arrays(*cycles[:4])
    )
    is_reset = np.logical_and.accumulate(hit > reset_time, axis=1)
    resets = is_reset.sum(axis=1)
    found.time[live] += np.sum(reset_time + delay, axis=1, where=is_reset)
    found.delay[live] += delay.sum(axis=1, where=is_reset)
    found.resets[live] += resets
    ended = np.flatnonzero(~is_reset[:, -1])
    last = ended, resets[ended]
    found.time[live[ended]] += hit[last]
    found.target[live[ended]] = np.where(hit[last] < inf, target[last], -1)
    return is_reset[:, -1]


def _components(process: Process, stream: Stream, n: int) -> Iterator[tuple[Process, Array]]:
    """Of a quenched mixture, each with the paths that belong to it."""
    shares, parts = zip(*process.quenched_mixture, strict=True)
    chosen = np.cumsum(shares[:-1]).searchsorted(stream.uniform(n))
    return ((parts[index], np.flatnonzero(chosen == index)) for index in np.unique(chosen))


def passages(process: Process, stream: Stream, n: int, horizon: float = inf) -> ArrayPair:
    """Where a hit is a reset: the time of each search, and the delay that follows it."""
    offset = ZERO
    if process.delay.needs_distance:
        time, _, target, _ = follow(process, stream, n, horizon)
        boundaries = process.boundaries
        offset = boundaries.offset(np.take(boundaries.targets, target), process.starts.reset)
    else:
        time = passage_times(process, stream, np.empty(n), horizon)
    return time, delays(process, offset, np.ones(n), stream)


def passages_in_bins(process: Process, stream: Stream, n: int, low: Array, high: Array) -> Array:
    """How many each of n paths has, by bin."""
    counts = np.zeros((low.size, n), np.float32)
    clock = np.zeros(n)
    live = np.arange(n)
    while live.size:
        search, delay = passages(process, stream, live.size, high[-1])
        at = clock[live] + search
        row = np.minimum(high.searchsorted(at), low.size - 1)
        counts[row, live] += (low[row] < at) & (at <= high[row])
        clock[live] = at + delay
        live = live[clock[live] < high[-1]]
        process = process.renewed
    return counts
