"""First-passage times: draw each cycle's free hit, reset and rest, and add them up."""

import math

import numpy as np

from resetting import cost
from resetting.arrays import Array, as_count
from resetting.model.hitting import DiffusiveHit
from resetting.model.laws import Exponential, NoLaw
from resetting.model.process import Model
from resetting.simulate import kernels
from resetting.simulate.streams import Stream, aligned, each_block

# Cycles drawn at a time: three arrays of them stay in the second-level cache.
_BATCH = 2**15


def first_passage_times(
    model: Model,
    n: int,
    seed: int = 0,
    threads: int = 1,
    *,
    max_cycles: float = cost.DEFAULT_MAX_CYCLES,
) -> Array:
    """Exact draws, of shape (n,); inf for a path that is never reset and never hits."""
    n = as_count("n", n)
    cost.refuse_beyond(cost.passage_cost(model, n), max_cycles, n)
    out = np.empty(n)

    def fill(stream: Stream, rows: slice) -> None:
        draw(model, stream, out[rows])

    list(each_block(fill, model, n, seed, threads, size=cost.passage_block(model)))
    return out


def draw(model: Model, stream: Stream, out: Array, horizon: float = math.inf) -> Array:
    """Fill `out`. A path still going at the horizon gets some time beyond it."""
    if not model.resets:
        model.hit(model.x0).draw(stream, out)
        return out
    if horizon < math.inf and cost.cycles_to_hit(model) < 1.5 * cost.cycles_to_hit(model, horizon):
        horizon = math.inf  # watching for it would cost more than it saves
    _draw_from_reset_position(model, stream, out, horizon)
    if model.x0 != model.reset_position:
        hit, phase, rest = _draw_cycles(model, model.x0, stream, np.empty((3, out.size)))
        out[:] = np.where(hit <= phase, hit, model.stretch * phase + rest + out)
    if model.rest.tail_index < 1 or model.phase.tail_index < 1:
        out[out >= kernels.FOREVER] = np.inf
    return out


def _draw_from_reset_position(model: Model, stream: Stream, out: Array, horizon: float) -> None:
    if (scales := _poissonian_scales(model)) is not None:
        scratch = aligned(3, 4 * kernels.LANES)
        kernels.fold_poissonian(stream.state, scales, model.stretch, horizon, scratch, out)
        return
    buffers, done, clock = aligned(3, _BATCH), 0, 0.0
    while done < out.size:
        hit, phase, rest = _draw_cycles(model, model.reset_position, stream, buffers)
        count, clock = kernels.fold(hit, phase, rest, model.stretch, horizon, clock, out[done:])
        done += count


def _poissonian_scales(model: Model) -> Array | None:
    hit = model.hit(model.reset_position)
    exponential = isinstance(model.reset, Exponential) and isinstance(
        model.refractory, Exponential | NoLaw
    )
    if not (exponential and isinstance(hit, DiffusiveHit) and hit.speed == 0):
        return None
    return np.array([hit.diffusion_time / 2, model.phase.moment(1), model.rest.moment(1)])


def _draw_cycles(model: Model, start: float, stream: Stream, out: Array) -> Array:
    model.hit(start).draw(stream, out[0])
    model.phase.draw(stream, out[1])
    model.rest.draw(stream, out[2])
    return out
