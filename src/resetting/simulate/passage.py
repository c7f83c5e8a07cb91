"""First-passage times: draw each cycle's free hit, reset and rest, and add them up."""

import math
from typing import Any

import numpy as np

from resetting.model.process import DEFAULT_MAX_CYCLES, Model
from resetting.numerics.arrays import Array, as_count
from resetting.numerics.threads import one_blas_thread
from resetting.simulate import effort, kernels, routes
from resetting.simulate.attempts import ClosedCycles, draw_cycles
from resetting.simulate.searches import each_stratum, follow
from resetting.simulate.streams import Stream, aligned, each_block


@one_blas_thread()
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
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=1)
    >>> print(f"{simulate.first_passage_times(model, 100_000).mean():.1f}")
    2.6
    """
    n = as_count("n", n)
    effort.refuse_beyond(effort.passage_cost(model, n), max_cycles, n)
    out = np.empty(n)
    numbers = np.zeros(n * with_target, int)

    def fill(stream: Stream, rows: slice) -> None:
        if with_target and len(model.targets) > 1:
            found = follow(model, stream, rows.stop - rows.start)
            out[rows], numbers[rows] = found.time, found.target
        else:
            draw(model, stream, out[rows])

    list(each_block(fill, model, n, seed, threads, size=effort.passage_block(model)))
    if not with_target:
        return out
    places = np.array([*(model.targets or [math.nan]), "" if model.has_states else math.nan])
    return out, places[np.where(out < math.inf, numbers, -1)]


def draw(model: Model, stream: Stream, out: Array, horizon: float = math.inf) -> Array:
    """Fill `out`. A path still going at the horizon gets some time beyond it."""
    if law := model.opening_rest:
        draw(model.from_a_reset(), stream, out, horizon)
        law.draw(stream, waits := np.empty(out.size))
        out += waits
        return out
    if model.strata:
        for part, rows in each_stratum(model, stream, out.size):
            out[rows] = draw(part, stream, np.empty(rows.size), horizon)
        return out
    if model.is_scattered and model.rest.needs_distance:  # a rest then bears on the next start
        out[:] = follow(model, stream, out.size, horizon).time
        return out
    if not model.renews:
        if routes.walks_to_hit(model, model.start):
            out[:] = _first_cycles(model, stream, out.size, horizon)[0]
        else:
            routes.free_hit(model, model.start).draw(stream, out)
        return out
    may_ignore = horizon < math.inf and not routes.walks_to_hit(model, model.reset_position)
    if may_ignore and effort.cycles_to_hit(model) < 1.5 * effort.cycles_to_hit(model, horizon):
        horizon = math.inf  # watching for it would cost more than it saves
    _draw_from_reset_position(model, stream, out, horizon)
    if len(model.starts) > 1:
        hit, phase, rest = _first_cycles(model, stream, out.size, horizon)
        out[:] = np.where(hit <= phase, hit, phase + rest + out)
    if min(model.rest_tail_index, model.phase.tail_index) < 1 or model.phase.never:
        out[out >= kernels.FOREVER] = np.inf
    return out


def _first_cycles(model: Model, stream: Stream, count: int, horizon: float) -> Array:
    cycles = np.empty((3, count))
    draw_cycles(model, model.start, stream, cycles, horizon)
    return cycles


def _draw_from_reset_position(model: Model, stream: Stream, out: Array, horizon: float) -> None:
    if scales := routes.poissonian(model):
        scratch = aligned(3, 4 * kernels.LANES)
        kernels.fold_poissonian(stream.state, np.array(scales), horizon, scratch, out)
        return
    buffers = aligned(3, effort.BATCH)
    done = 0
    clock = 0.0
    home = model.reset_position
    closed = None if routes.walks_to_hit(model, home) else ClosedCycles.of(model, home)
    while done < out.size:
        if closed:
            closed.draw(stream, cycles := buffers)
        else:
            batch = effort.batch_size(model, out.size - done, horizon)
            cycles = buffers if batch == effort.BATCH else np.empty((3, batch))
            draw_cycles(model, home, stream, cycles, horizon)
        count, clock = kernels.fold(*cycles, horizon, clock, out[done:])
        done += count
