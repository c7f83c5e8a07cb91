"""The chance that an attempt hits a target before its reset, however small that is.

It is E F(T), where F is the reset law's survival. T is drawn from a mixture of tilted laws, which
between them cover the times that count, and is weighted by its own density over the mixture's.
"""

import math
from functools import lru_cache

import numpy as np

from resetting.model.laws import Law
from resetting.numerics.arrays import Array
from resetting.simulate.rare.ladder import Ladder
from resetting.simulate.rare.rungs import Origin
from resetting.simulate.streams import Stream

# Neighbouring tilted laws lie this many standard deviations apart.
_SPACING = 1.5
# Times that bring less than this share of the chance get no law of their own.
_NEGLIGIBLE = 1e-5
# A tilt that moves the mean by less than this many standard deviations is as good as none.
_SLIGHT = 0.5
_WIDTH = 3.0
_MOST_TILTS = 200


@lru_cache(maxsize=512)
def untilted(origin: Origin, direction: int) -> Ladder:
    return Ladder.of(origin, direction, 0.0)


@lru_cache(maxsize=512)
def _mixture(origin: Origin, direction: int, phase: Law) -> list[Ladder]:
    if phase.never == 1:
        return [untilted(origin, direction)]

    def log_survival(t: float) -> float:
        return float(np.log(phase.sf(max(t, 0.0))))

    def log_bound(ladder: Ladder) -> float:
        """Chernoff's, on the chance of a time below the ladder's mean."""
        return ladder.log_transform + ladder.tilt * ladder.mean

    def log_chance() -> float:
        """Within a small factor."""
        return max(log_bound(each) + log_survival(each.mean) for each in ladders)

    usual = float(phase.isf((1 + phase.never) / 2))
    ladders = [Ladder.of(origin, direction, 1 / usual)]
    while log_bound(last := ladders[-1]) > log_chance() + 1 and len(ladders) < _MOST_TILTS:
        ladders.append(Ladder.of(origin, direction, last.tilt + _SPACING / last.spread))
    negligible = math.log(_NEGLIGIBLE)
    while (first := ladders[0]).tilt and log_survival(first.mean) > log_chance() + negligible:
        shift = first.tilt * first.spread
        if shift < _SLIGHT or len(ladders) >= _MOST_TILTS:
            ladders.insert(0, untilted(origin, direction))
        else:
            ladders.insert(0, Ladder.of(origin, direction, first.tilt / (1 + _SPACING / shift)))
    least = log_chance() + negligible
    return [
        each
        for each in ladders
        if log_bound(each) + log_survival(each.mean - _WIDTH * each.spread) >= least
    ]


def hit_weights(
    origin: Origin, direction: int, phase: Law, n: int, stream: Stream, random: np.random.Generator
) -> Array:
    """Independent numbers, whose mean is the chance."""
    ladders = _mixture(origin, direction, phase)
    if phase.never == 1:  # no clock ends an attempt, so every hit has the same weight
        return np.full(n, math.exp(ladders[0].log_transform))
    counts = random.multinomial(n, np.full(len(ladders), 1 / len(ladders)))
    times = np.concatenate(
        [ladder.draw(count, random) for ladder, count in zip(ladders, counts, strict=True)]
    )
    log_density = np.full(n, -np.inf)
    for ladder in ladders:
        log_density = np.logaddexp(log_density, -ladder.tilt * times - ladder.log_transform)
    survival = phase.sf(times + ladders[0].fall(n, stream))
    return len(ladders) * np.exp(np.log(survival) - log_density)
