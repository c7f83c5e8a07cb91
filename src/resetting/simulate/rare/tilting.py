"""The chance that an attempt hits a target before its reset, however small that is.

It is E F(T), where F is the clock's survival. T is drawn from a mixture of tilted distributions,
which between them cover the times that count, and is weighted by its density over the mixture's.
"""

import math
from functools import lru_cache, reduce

import numpy as np
from numpy.random import Generator

from resetting.durations.base import Duration
from resetting.model.laws import Law
from resetting.numerics.arrays import Array
from resetting.simulate.rare.birth_death import BirthDeathChain, tilted
from resetting.simulate.rare.sites import Way
from resetting.simulate.streams import Stream

# Neighbouring tilted distributions lie this many standard deviations apart.
_SPACING = 1.5
# Times that bring less than this share of the chance get no tilt of their own.
_LOG_NEGLIGIBLE = math.log(1e-5)
# A tilt that moves the mean by less than this many standard deviations is as good as none.
_SLIGHT = 0.5
_WIDTH = 3.0
_MOST_TILTS = 200


@lru_cache(maxsize=512)
def _mixture(way: Way, clock: Law) -> list[BirthDeathChain]:
    def log_survival(t: float) -> float:
        return np.log(clock.sf(max(t, 0.0)))

    def log_chance() -> float:
        """Within a small factor."""
        return max(each.log_bound + log_survival(each.mean) for each in chains)

    usual = Duration.median_time(clock)
    chains = [tilted(way, 1 / usual)]
    while (last := chains[-1]).log_bound > log_chance() + 1 and len(chains) < _MOST_TILTS:
        chains.append(tilted(way, last.tilt + _SPACING / last.spread))
    while (first := chains[0]).tilt and log_survival(first.mean) > log_chance() + _LOG_NEGLIGIBLE:
        shift = first.tilt * first.spread
        is_last = shift < _SLIGHT or len(chains) >= _MOST_TILTS
        chains.insert(0, tilted(way, 0.0 if is_last else first.tilt / (1 + _SPACING / shift)))
    least = log_chance() + _LOG_NEGLIGIBLE
    return [
        each
        for each in chains
        if each.log_bound + log_survival(each.mean - _WIDTH * each.spread) >= least
    ]


def hit_weights(way: Way, clock: Law, n: int, stream: Stream, random: Generator) -> Array:
    """Independent numbers, whose mean is the chance."""
    if clock.never == 1:  # no clock ends an attempt, so every hit has the same weight
        return np.full(n, math.exp(tilted(way, 0.0).log_transform))
    chains = _mixture(way, clock)
    counts = random.multinomial(n, np.full(len(chains), 1 / len(chains)))
    times = np.concatenate(
        [chain.draw(count, random) for chain, count in zip(chains, counts, strict=True)]
    )
    log_density = reduce(np.logaddexp, (-each.tilt * times - each.log_transform for each in chains))
    survival = clock.sf(times + chains[0].descend(n, stream))
    return len(chains) * np.exp(np.log(survival) - log_density)
