"""A Markov chain, jump by jump. Walker's alias method makes each jump cost the same."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads its sparse arrays only if a chain is simulated

from resetting.durations.source import Source
from resetting.model.network import Network
from resetting.model.positions import as_law
from resetting.numerics.arrays import Array
from resetting.numerics.compiling import kernel
from resetting.simulate.samplers.base import GOING, RESET, Moved, Sampler, Wanted, feed

_U = np.uint64
# A step this close to the reset time, relatively, comes before the reset.
_SIMULTANEOUS = 1e-11


class _Jumps(NamedTuple):
    """The transitions out of a state are the entries from its start to the next one's.

    Each entry has two destinations, and takes the second beyond its threshold. A negative one ends
    the path: it is `RESET`, or `RESET` − 1 − the number of a target.
    """

    waits: Array  # the mean time in each state; with a lag, 1 / −ln(the chance of staying a step)
    lag: float
    starts: Array
    thresholds: Array
    destinations: Array


@kernel
def _alias(starts: Array, rates: Array, thresholds: Array, others: Array) -> None:
    """Vose's construction: each entry below the mean is filled up from one above it."""
    for state in range(starts.size - 1):
        first, stop = starts[state], starts[state + 1]
        thresholds[first:stop] = rates[first:stop] * ((stop - first) / rates[first:stop].sum())
        small = [entry for entry in range(first, stop) if thresholds[entry] < 1]
        large = [entry for entry in range(first, stop) if thresholds[entry] >= 1]
        while small and large:
            entry = small.pop()
            others[entry] = large[-1]
            thresholds[large[-1]] -= 1 - thresholds[entry]
            if thresholds[large[-1]] < 1:
                small.append(large.pop())


@kernel
def _jump(
    jumps: _Jumps,
    x: Array,
    clocks: Array,
    durations: Array,
    endings: Array,
    draws: Array,
    path: int,
) -> tuple[int, int]:
    """The rows of `draws` are exponential and uniform numbers."""
    waits, lag, starts, thresholds, destinations = jumps
    used = 0
    while path < x.size:
        state = _U(x[path])
        clock = clocks[path]
        duration = durations[path] * (1 + _SIMULTANEOUS) if lag else durations[path]
        while True:
            if used == draws.shape[1]:
                x[path] = state
                clocks[path] = clock
                return path, used
            wait = draws[0, _U(used)] * waits[state]
            clock += (np.floor(wait) + 1) * lag if lag else wait
            pick = draws[1, _U(used)] * (starts[state + _U(1)] - starts[state])
            used += 1
            if not clock < duration:
                break
            entry = _U(starts[state] + int(pick))
            following = destinations[entry, _U(pick - int(pick) >= thresholds[entry])]
            if following < 0:
                endings[path] = RESET if following == RESET else RESET - 1 - following
                break
            state = _U(following)
        x[path] = state
        clocks[path] = clock
        path += 1
    return path, used


@dataclass(eq=False)
class ChainSampler(Sampler):
    network: Network
    targets: tuple[Any, ...]
    reset_rate: tuple[tuple[str, float], ...] | float | None  # or the chance of a reset in a step
    lag: float

    def __post_init__(self) -> None:
        count = len(self.network.names)
        resets = np.zeros((count, 1))
        moves = self.network.rates
        if isinstance(self.reset_rate, float):
            resets[:], moves = self.reset_rate, moves * (1 - self.reset_rate)
        else:
            for name, rate in self.reset_rate or ():
                resets[self.network.numbers[name]] = rate
        transitions = scipy.sparse.hstack([moves, scipy.sparse.csr_array(resets)], "csr")
        meaning = np.append(np.arange(count), RESET).astype(np.int32)
        meaning[list(self.targets)] = RESET - 1 - np.arange(len(self.targets))
        thresholds = np.empty(transitions.nnz)
        others = np.arange(transitions.nnz)
        starts = transitions.indptr.astype(np.int64)
        _alias(starts, transitions.data, thresholds, others)
        with np.errstate(divide="ignore"):
            totals = transitions.sum(axis=1)
            waits = 1 / np.abs(np.log1p(-np.minimum(totals, 1)) if self.lag else totals)
        destinations = meaning[np.c_[transitions.indices, transitions.indices[others]]]
        self._jumps = _Jumps(
            waits, self.lag, starts, thresholds, np.ascontiguousarray(destinations)
        )
        # Where only the ending matters, a path that can no longer end is not followed.
        ends = np.append(self.targets, np.flatnonzero(resets)).astype(int)
        if self.targets:
            steps = scipy.sparse.csgraph.dijkstra(
                self.network.rates.T, indices=ends, unweighted=True, min_only=True
            )
            waits = np.where(np.isfinite(steps), waits, np.inf)
        self._to_an_end = self._jumps._replace(waits=waits)

    def starts(self, start: Any, source: Source, count: int) -> Array:
        atoms = as_law(start).atoms
        numbers = np.array([self.network.numbers[name] for name in atoms], float)
        if numbers.size == 1:
            return np.full(count, numbers[0])
        shares = np.cumsum(list(atoms.values()))[:-1]
        return numbers[np.searchsorted(shares, source.uniform(np.empty(count)))]

    def move(self, x: Array, durations: Array, source: Source, wanted: Wanted) -> Moved:
        def draw(size: int) -> Array:
            draws = np.empty((2, size))
            source.exponential(draws[0])
            source.uniform(draws[1])
            return draws

        # With a lag, the `heading` is how long ago the last step was.
        begun = np.zeros(x.size) if wanted.heading is None else wanted.heading
        clocks = 0.0 - begun
        endings = np.full(x.size, GOING, np.int32)
        paths = self._jumps if wanted.position else self._to_an_end, x, clocks, durations, endings
        steps, finished = feed(
            lambda draws, path: _jump(*paths, draws, path), x.size, draw, wanted.budget
        )
        if self.lag:
            np.minimum(clocks, durations, out=clocks, where=endings != GOING)
            steps_taken = np.floor((begun + durations * (1 + _SIMULTANEOUS)) / self.lag)
            begun += durations - self.lag * steps_taken
        x[endings >= 0] = np.nan
        return Moved(x, clocks, endings, steps, finished)
