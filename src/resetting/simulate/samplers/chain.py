"""A Markov chain, jump by jump. Walker's alias method makes each jump cost the same."""

from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from resetting.durations.source import Source
from resetting.model.motions import Chain
from resetting.model.network import reached
from resetting.model.positions import as_law
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.compiling import U64, kernel
from resetting.numerics.special import sparse
from resetting.simulate.samplers.base import GOING, RESET, Moved, Progress, Sampler, Wanted, feed

# A step this close to the reset time, relatively, comes before the reset.
_SIMULTANEOUS = 1e-11


class _Jumps(NamedTuple):
    """The transitions out of a state are the entries from its start to the next one's.

    Each entry has two destinations, and takes the second beyond its threshold. A negative one ends
    the path: it is `RESET` − 1 − the ending.
    """

    waits: Array  # the mean time in each state; with a lag, 1 / −ln(the chance of staying a step)
    lag: float
    starts: Array
    thresholds: Array
    destinations: Array


@kernel
def _alias(starts: Array, thresholds: Array, others: Array) -> None:
    """Vose's construction: each entry below the mean, which is 1, is filled up from one above."""
    for state in range(starts.size - 1):
        entries = range(starts[state], starts[state + 1])
        small = [entry for entry in entries if thresholds[entry] < 1]
        large = [entry for entry in entries if thresholds[entry] >= 1]
        while small and large:
            entry = small.pop()
            others[entry] = large[-1]
            thresholds[large[-1]] -= 1 - thresholds[entry]
            if thresholds[large[-1]] < 1:
                small.append(large.pop())


@kernel
def _jump(
    jumps: _Jumps, moved: Moved, limits: Array, exponentials: Array, uniforms: Array, done: int
) -> Progress:
    """Each path until its time reaches its limit, or the random numbers are used up."""
    waits, lag, starts, thresholds, destinations = jumps
    x, clocks, endings, _ = moved
    used = 0
    for path in range(done, x.size):
        state = U64(x[path])
        while True:
            if used == uniforms.size:
                return path, used
            wait = exponentials[U64(used)] * waits[state]
            clocks[path] += (np.floor(wait) + 1) * lag if lag else wait
            pick = uniforms[U64(used)] * (starts[state + U64(1)] - starts[state])
            used += 1
            if not clocks[path] < limits[path]:
                break
            entry = U64(starts[state] + int(pick))
            following = destinations[entry, U64(pick - int(pick) >= thresholds[entry])]
            if following < 0:
                endings[path] = RESET - 1 - following
                break
            x[path] = following
            state = U64(following)
    return x.size, used


class ChainSampler(Sampler):
    def __init__(self, chain: Chain, targets: tuple[Any, ...], reset_rate: Any) -> None:
        """`reset_rate` is `NO_RATE`, pairs of a state and its rate, or the chance in a step."""
        self._numbers = chain.network.numbers
        rates = chain.network.rates
        resets = chain.network.values_of(reset_rate or 0.0)
        # With a lag, a reset takes the place of a step, with the same chance in every state.
        moves = rates * (1 - resets[0]) if chain.lag else rates
        transitions = sparse.hstack([moves, sparse.csr_array(resets[:, None])], "csr")
        meaning = np.append(np.arange(resets.size), -1).astype(np.int32)
        meaning[list(targets)] = RESET - 1 - np.arange(len(targets))
        starts = transitions.indptr.astype(int)
        counts = np.diff(starts)
        totals = transitions @ np.ones(meaning.size)
        with quiet():
            thresholds = transitions.data * np.repeat(counts / totals, counts)
            waits = 1 / abs(np.log1p(-np.minimum(totals, 1)) if chain.lag else totals)
        others = np.arange(thresholds.size)
        _alias(starts, thresholds, others)
        own = meaning[transitions.indices]
        destinations = np.c_[own, own[others]]
        self._jumps = self._to_an_end = _Jumps(
            waits, chain.lag or 0.0, starts, thresholds, destinations
        )
        if targets:  # where only the ending matters, a path that can no longer end is not followed
            can_end = reached(rates.T, np.append(targets, np.flatnonzero(resets)))
            self._to_an_end = self._jumps._replace(waits=np.where(can_end, waits, inf))

    def starts(self, start: Any, source: Source, count: int) -> Array:
        law: Any = as_law(start)
        numbered = law.model_copy(update={"values": [self._numbers[name] for name in law.values]})
        return super().starts(numbered, source, count)

    def move(self, x: Array, durations: Array, source: Source, wanted: Wanted) -> Moved:
        jumps = self._jumps if wanted.position else self._to_an_end
        # With a lag, the `heading` is how long ago the last step was.
        clocks = np.zeros(x.size) - wanted.heading
        endings = np.full(x.size, GOING, np.int32)
        moved = Moved(x, clocks, endings)
        limits = durations * (1 + _SIMULTANEOUS) if jumps.lag else durations

        def run(size: int, done: int) -> Progress:
            draws = source.exponential(size), source.uniform(size)
            return _jump(jumps, moved, limits, *draws, done)

        feed(run, x.size, wanted.budget)
        x[endings >= 0] = nan
        if not (lag := jumps.lag):
            return moved
        np.minimum(clocks, durations, out=clocks, where=endings != GOING)
        stepped = lag * np.floor((wanted.heading + limits) / lag)
        return Moved(x, clocks, endings, wanted.heading + (durations - stepped))
