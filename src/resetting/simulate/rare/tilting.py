"""The chance that an attempt hits a target before its reset, however small that is.

It is E F(T), where F is the clock's survival. T is drawn from a mixture of tilted distributions,
which between them cover the times that count, and is weighted by its density over the mixture's.
"""

import math
from functools import lru_cache

import numpy as np

from resetting.model.laws import Law
from resetting.numerics.arrays import Array
from resetting.simulate.rare.birth_death import BirthDeathChain
from resetting.simulate.rare.sites import Origin
from resetting.simulate.streams import Stream

# Neighbouring tilted distributions lie this many standard deviations apart.
_SPACING = 1.5
# Times that bring less than this share of the chance get no tilt of their own.
_NEGLIGIBLE = 1e-5
# A tilt that moves the mean by less than this many standard deviations is as good as none.
_SLIGHT = 0.5
_WIDTH = 3.0
_MOST_TILTS = 200


@lru_cache(maxsize=512)
def untilted(origin: Origin, direction: int) -> BirthDeathChain:
    return BirthDeathChain(origin, direction, 0.0)


@lru_cache(maxsize=512)
def _mixture(origin: Origin, direction: int, clock: Law) -> list[BirthDeathChain]:
    if clock.never == 1:
        return [untilted(origin, direction)]

    def log_survival(t: float) -> float:
        return float(np.log(clock.sf(max(t, 0.0))))

    def log_bound(chain: BirthDeathChain) -> float:
        """Chernoff's, on the chance of a time below the chain's mean."""
        return chain.log_transform + chain.tilt * chain.mean

    def log_chance() -> float:
        """Within a small factor."""
        return max(log_bound(each) + log_survival(each.mean) for each in chains)

    usual = float(clock.isf((1 + clock.never) / 2))
    chains = [BirthDeathChain(origin, direction, 1 / usual)]
    while log_bound(last := chains[-1]) > log_chance() + 1 and len(chains) < _MOST_TILTS:
        chains.append(BirthDeathChain(origin, direction, last.tilt + _SPACING / last.spread))
    negligible = math.log(_NEGLIGIBLE)
    while (first := chains[0]).tilt and log_survival(first.mean) > log_chance() + negligible:
        shift = first.tilt * first.spread
        if shift < _SLIGHT or len(chains) >= _MOST_TILTS:
            chains.insert(0, untilted(origin, direction))
        else:
            chains.insert(
                0, BirthDeathChain(origin, direction, first.tilt / (1 + _SPACING / shift))
            )
    least = log_chance() + negligible
    return [
        each
        for each in chains
        if log_bound(each) + log_survival(each.mean - _WIDTH * each.spread) >= least
    ]


def hit_weights(
    origin: Origin, direction: int, clock: Law, n: int, stream: Stream, random: np.random.Generator
) -> Array:
    """Independent numbers, whose mean is the chance."""
    chains = _mixture(origin, direction, clock)
    if clock.never == 1:  # no clock ends an attempt, so every hit has the same weight
        return np.full(n, math.exp(chains[0].log_transform))
    counts = random.multinomial(n, np.full(len(chains), 1 / len(chains)))
    times = np.concatenate(
        [chain.draw(count, random) for chain, count in zip(chains, counts, strict=True)]
    )
    log_density = np.full(n, -np.inf)
    for chain in chains:
        log_density = np.logaddexp(log_density, -chain.tilt * times - chain.log_transform)
    survival = clock.sf(times + chains[0].descend(n, stream))
    return len(chains) * np.exp(np.log(survival) - log_density)
