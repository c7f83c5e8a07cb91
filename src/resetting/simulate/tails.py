"""The density far out, by importance sampling over reset histories.

A path gets far only through one long, lucky last phase. Each renewal of a sampled history is
therefore continued with that phase forced: it is weighted by the chance of no further reset,
times the Gaussian's density at x. Far outside the front only very early renewals count, so the
first cycle is drawn very short, or very long, more often than is natural, and weighted for that.
"""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import AccuracyWarning, InputError
from resetting.model.laws import Law
from resetting.model.process import DEFAULT_MAX_CYCLES, SIMULTANEOUS, Model
from resetting.numerics.arrays import Array, as_count, as_finite, as_times, broadcast
from resetting.numerics.sums import Sums
from resetting.simulate import effort, routes
from resetting.simulate.streams import Stream, each_block
from resetting.simulate.tail_estimates import tail_estimates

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

    It needs diffusion or a trap with no target or wall, and takes any laws. Where few histories
    contribute, a warning says that the standard error cannot be trusted.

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
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> estimate, error = simulate.tail_density(model, 30, 5, 100_000)
    >>> print(f"{estimate:.0e}")
    2e-23
    """
    routes.for_tails(model)
    x, t = broadcast(as_finite("x", x), as_times("t", t))
    if (t == 0).any():
        raise InputError("t must be greater than 0: at the start the density is a point mass")
    n = as_count("n", n, least=2)
    effort.refuse_beyond(effort.path_cost(model, n, t.max(keepdims=True), x.size), max_cycles, n)
    estimate = np.empty(x.shape)
    error = np.empty(x.shape)
    trusted = np.empty(x.shape, bool)
    for time in np.unique(t):
        at = t == time

        def work(stream: Stream, rows: slice, x: Array = x[at], t: float = time) -> list[Sums]:
            return tail_sums(model, stream, rows.stop - rows.start, x, t)

        by_place = zip(*each_block(work, model, n, seed, threads), strict=True)
        totals = [sum(parts, Sums()) for parts in by_place]
        estimate[at], error[at], trusted[at] = tail_estimates(model, totals, x[at], t[at])
    if not trusted.all():
        warnings.warn(
            f"at some x the estimate comes from too few paths, first at x = {x[~trusted][0]:g}: "
            "it may be far off, and its standard error cannot be trusted; raise n",
            AccuracyWarning,
            stacklevel=2,
        )
    return estimate[()], error[()]


def tail_sums(model: Model, stream: Stream, count: int, x: Array, t: float) -> list[Sums]:
    """The renewed part at each x, over `count` histories. It is the same in any company."""
    state = stream.state.copy()
    sums: list[Sums] = []
    for start in range(0, x.size, _PLACES_AT_ONCE):
        stream.state[:] = state
        places = x[start : start + _PLACES_AT_ONCE]
        sums += map(Sums.of, _score_histories(model, stream, count, places, t))
    return sums


def _score_histories(model: Model, stream: Stream, count: int, x: Array, t: float) -> Array:
    motion = routes.for_tails(model)
    scores = np.zeros((x.size, count))
    phase, phase_weight = _favour_tails(model.phase, stream, count)
    rest, rest_weight, renewed_at = _first_rest(model, stream, phase)
    while (live := np.flatnonzero(renewed_at < t * (1 - SIMULTANEOUS))).size:
        # While most histories are still going, masking is cheaper than gathering.
        rows: Any = slice(None) if live.size > count // 2 else live
        age = t - renewed_at[rows]
        uninterrupted = np.where(
            age > t * SIMULTANEOUS, model.phase.sf(np.abs(age) + t * SIMULTANEOUS), 0
        )
        age = np.maximum(age, t * SIMULTANEOUS)
        centre = motion.centre(model.reset_position, age)
        variance = motion.variance(age)
        weight = uninterrupted / np.sqrt(2 * math.pi * variance)
        decay = -0.5 / variance
        for score, place in zip(scores, x, strict=True):
            # Underflow is slow, and e^-600 lies below any density on offer.
            exponent = (place - centre) ** 2 * decay
            score[rows] += np.exp(np.maximum(exponent, -600)) * (exponent > -600) * weight
        model.phase.draw(stream, phase[: live.size])
        model.rest.draw(stream, phase[: live.size], rest[: live.size])
        renewed_at[live] += phase[: live.size] + rest[: live.size]
    return scores * (phase_weight * rest_weight)


def _first_rest(model: Model, stream: Stream, phase: Array) -> tuple[Array, Array | float, Array]:
    """Its draw, the likelihood ratio of that, and the time of the first renewal."""
    if linear := model.rest.linear:
        rest, weight = _favour_tails(linear.law, stream, phase.size)
        return rest, weight, (1 + linear.factor) * phase + rest
    rest = np.empty(phase.size)
    model.rest.draw(stream, phase, rest)
    return rest, 1.0, phase + rest


def _favour_tails(law: Law, stream: Stream, count: int) -> tuple[Array, Array | float]:
    """Durations and their likelihood ratios, which never exceed 2."""
    if law.is_atom:
        return np.full(count, law.support[0]), 1.0
    quantile = stream.uniform(np.empty(count))
    coin = stream.uniform(np.empty(count))
    # The probability beyond a duration, towards the nearer end of the law.
    tail = np.where(coin < 0.5, np.exp(-_DEPTH * quantile), quantile) / 2
    favoured = (tail > math.exp(-_DEPTH) / 2) / (2 * _DEPTH * tail)
    return np.where(coin % 0.5 < 0.25, law.ppf(tail), law.isf(tail)), 2 / (1 + favoured)
