"""The density far out, by importance sampling over reset histories.

A path gets far only through one long, lucky last attempt. Each renewal of a sampled history is
therefore continued with that attempt forced: it is weighted by the chance of no further reset,
times the Gaussian's density at x. Far outside the front only very early renewals count, so the
first cycle is drawn very short, or very long, more often than is natural, and weighted for that.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.laws import Law
from resetting.model.normal_form import Process
from resetting.model.process import DEFAULT_MAX_CYCLES, SIMULTANEOUS, Model
from resetting.numerics.arrays import (
    ZERO,
    Array,
    ArrayTriple,
    as_count,
    as_finite,
    as_times,
    broadcast,
    quiet,
)
from resetting.numerics.groups import chunks
from resetting.numerics.sums import Sums
from resetting.numerics.warning import warn
from resetting.simulate import effort
from resetting.simulate.cycles import delays, draw_cycles
from resetting.simulate.kernels import add_gaussians
from resetting.simulate.rare.estimates import plain_mean
from resetting.simulate.streams import Stream, total_sums

# Half of the first durations come from either tail, at a depth that is log-uniform to e^-DEPTH.
_DEPTH = 35.0
# Bounds the memory of the scores.
_PLACES_AT_ONCE = 16


def tail_density(
    model: Model,
    x: ArrayLike,
    t: ArrayLike,
    n: int,
    seed: int = 0,
    threads: int = 1,
    *,
    max_cycles: float = DEFAULT_MAX_CYCLES,
) -> tuple[Any, Any]:
    """Estimate the density far out, by importance sampling.

    It needs diffusion or a trap with no target or wall, and any distributions. Where few
    histories contribute, a warning says that the standard error cannot be trusted.

    Parameters
    ----------
    model : Model
        The process.
    x : array_like
        Positions. They broadcast with the other arrays, as in NumPy.
    t : array_like
        Times, at least 0.
    n : int
        The number of reset histories.
    seed : int
        The same model, `n` and seed give the same numbers.
    threads : int
        They do not change the numbers.
    max_cycles : float
        Work beyond this many cycles is refused before it starts.

    Returns
    -------
    tuple of float or ndarray
        An unbiased estimate, and its standard error.

    Examples
    --------
    >>> from resetting import simulate
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> cycle = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **cycle)
    >>> estimate, error = simulate.tail_density(model, 30, 5, 100_000)
    >>> print(f"{estimate:.0e}")
    2e-23
    """
    model.require("position")
    if not model.has_gaussian_tails:
        raise InputError(
            "tail_density needs diffusion or a trap with no target or wall, and resets and "
            "refractory periods that do not depend on the position; use positions"
        )
    process = model.process
    x, t = broadcast(as_finite("x", x), as_times("t", t))
    if 0 in t:
        raise InputError("t must be greater than 0: at the start the density is a point mass")
    n = as_count("n", n, least=2)
    effort.refuse_beyond(effort.path_cost(process, n, t.max(keepdims=True), x.size), max_cycles, n)
    found = np.empty((3, *x.shape))
    for time in np.unique(t):
        at = t == time
        work = partial(tail_sums, process, x=x[at], t=time)
        found[:, at] = tail_estimates(
            process, total_sums(work, model, n, seed, threads), x[at], t[at]
        )
    estimate, error, trusted = found
    if not trusted.all():
        first = x[trusted == 0][0]
        warn(
            f"at some x the estimate comes from too few paths, first at x = {first:g}: "
            "it may be far off, and its standard error cannot be trusted; raise n"
        )
    return estimate, error


def tail_sums(process: Process, stream: Stream, count: int, x: Array, t: float) -> list[Sums]:
    """The renewed part at each x, over `count` histories. It is the same in any company."""
    state = stream.state.copy()
    sums: list[Sums] = []
    for some in chunks(x.size, _PLACES_AT_ONCE):
        stream.state[:] = state
        sums += map(Sums.of, _score_histories(process, stream, count, x[some], t))
    return sums


def tail_estimates(process: Process, sums: list[Sums], x: Array, t: Array) -> ArrayTriple:
    """The renewed part plus F(t) p_free(x, t), its standard error, and where that is reliable."""
    free: Any = process.motion.propagator(process.starts.first, process.boundaries)
    with quiet():
        never_reset = process.clock.sf(t) * free.density(x, t)
    renewed, error, is_trusted = np.transpose(list(map(plain_mean, sums)))
    cannot_renew = t * (1 - SIMULTANEOUS) <= process.delay.shortest_cycle(process.clock)
    is_certain = cannot_renew | (process.clock.is_atom and process.delay.is_fixed)
    return never_reset + renewed, error, np.logical_or(is_certain, is_trusted)


def _score_histories(process: Process, stream: Stream, count: int, x: Array, t: float) -> Array:
    motion: Any = process.motion.gaussian
    scores = np.zeros((count, x.size))
    reset_time, ratio = _favour_tails(process.clock, stream, count)
    if linear := process.delay.linear:
        delay, delay_ratio = _favour_tails(linear.law, stream, count)
        renewed_at = linear.stretch * reset_time + delay
        ratio *= delay_ratio
    else:
        renewed_at = reset_time + delays(process, ZERO, reset_time, stream)
    while (live := np.flatnonzero(renewed_at < t * (1 - SIMULTANEOUS))).size:
        age = t - renewed_at[live]
        uninterrupted = process.clock.sf(age + t * SIMULTANEOUS)
        centre = motion.centre(process.starts.reset, age) + 0 * age
        add_gaussians(scores, live, x, centre, motion.variance(age), uninterrupted)
        cycles = draw_cycles(process, process.starts.reset, stream, live.size)
        renewed_at[live] += cycles.reset_time + cycles.delay
    return np.multiply(scores.T, ratio, order="C")


def _favour_tails(law: Law, stream: Stream, count: int) -> tuple[Array, Array | float]:
    """Durations and their likelihood ratios, which never exceed 2."""
    if law.is_atom:
        return np.full(count, law.support_start), 1.0
    quantile = stream.uniform(count)
    coin = stream.uniform(count)
    # The probability beyond a duration, towards the nearer end of the distribution.
    tail = np.where(coin < 0.5, np.exp(-_DEPTH * quantile), quantile) / 2
    favoured = (tail > math.exp(-_DEPTH) / 2) / (2 * _DEPTH * tail)
    return np.where(coin % 0.5 < 0.25, law.ppf(tail), law.isf(tail)), 2 / (1 + favoured)
