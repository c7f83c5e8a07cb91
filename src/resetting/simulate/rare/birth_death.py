"""Passage times T to one target without resets, from their distribution tilted by e^(−θT).

A path is not walked, but seen as a birth–death chain. How often it steps down from a site, given
how often it steps up from there, is negative binomial (Knight 1963), and its time is the sum of
that many exit times. So the cost grows with the number of sites, and not with a barrier's height.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from resetting.numerics.arrays import Array
from resetting.simulate.rare.sites import Origin, Site, sites_towards
from resetting.simulate.samplers.base import Wanted
from resetting.simulate.streams import Stream
from resetting.simulate.walking import kernels

# A sum of more exit times than this is drawn from a shifted gamma density with its three cumulants.
_MOST_TERMS = 24
# A Poisson number with a larger mean is its mean, to 3e-8.
_LARGEST_POISSON = 1e15


class Step(NamedTuple):
    """One exit of a site, under the tilt."""

    site: Site
    side: int
    kept: float  # E e^(−θt) over the paths that take it
    damped: float  # its chance less that
    mean: float = 0.0
    spread: float = 0.0
    scale: float = 0.0  # of the gamma density that has the same three cumulants

    @classmethod
    def of(cls, site: Site, side: int, tilt: float) -> "Step":
        chance, weights, rates = site.exits[side]
        damped = float(weights @ (tilt / (rates + tilt)))
        kept = chance - damped
        if site.is_instant or not kept > 0:
            return cls(site, side, max(kept, 0.0), damped)
        # In units of the slowest mode's time, whose cube may be too large for a float.
        shares = rates[0] / (rates + tilt)
        first, second, third = (
            math.factorial(order)
            * float(weights @ (rates / rates[0] * shares ** (order + 1)))
            / kept
            for order in (1, 2, 3)
        )
        variance = second - first**2
        skew = third - 3 * second * first + 2 * first**3
        unit = 1 / float(rates[0])
        spread = math.sqrt(max(variance, 0.0)) * unit
        return cls(site, side, kept, damped, first * unit, spread, skew / variance / 2 * unit)

    def total(self, counts: Array, tilt: float, random: np.random.Generator) -> Array:
        """For each path, the time of so many of these steps."""
        total = np.zeros(counts.size)
        if not (self.mean > 0 and counts.size):
            return total
        is_many = counts > _MOST_TERMS
        scale = self.scale
        shape = (self.spread / scale) ** 2
        many = counts[is_many]
        total[is_many] = random.gamma(shape * many, scale) + (self.mean - shape * scale) * many
        paths = np.repeat(np.arange(counts.size), np.where(is_many, 0, counts).astype(int))
        while paths.size:
            times = kernels.times_of(self.site.tables[self.side], random.random(paths.size))
            is_kept = random.standard_exponential(paths.size) >= tilt * times
            total += np.bincount(paths, times * is_kept, counts.size)
            paths = paths[~is_kept]
        return total


class Level(NamedTuple):
    down: Step
    up: Step
    odds: float  # of down against up, for a path that is bound for the target


class Passage(NamedTuple):
    """To the top, under the tilt."""

    log_transform: float  # ln E e^(−θT)
    mean: float
    spread: float

    def after(self, log_transform: float, mean: float, spread: float) -> "Passage":
        """With another stage before it."""
        return Passage(
            self.log_transform + log_transform, self.mean + mean, math.hypot(self.spread, spread)
        )


class BirthDeathChain:
    """`log_transform` is ln E e^(−θT). `mean` and `spread` are those of the tilted T."""

    def __init__(self, origin: Origin, direction: int, tilt: float) -> None:
        self.tilt = tilt
        self._walker = origin.walker
        sites, start, self._barrier_edge, entries = sites_towards(origin, direction, tilt)
        self._levels, from_sites = _climb(sites, direction, tilt)
        # Each way to begin: a first step if one is needed, the site it leads to, and the passage.
        ways: list[Any] = [] if entries else [(None, start, from_sites[start])]
        for weight, site, index in entries:
            for side, following in zip((0, 1)[::direction], (index - 1, index + 1), strict=True):
                if following >= 0 and (step := Step.of(site, side, tilt)).kept > 0:
                    stage = math.log(weight) + math.log(step.kept), step.mean, step.spread
                    ways.append((step, following, from_sites[following].after(*stage)))
        self._first_steps, self._first_sites, passages = zip(*ways, strict=True)
        logs, means, spreads = np.transpose(passages)
        self.log_transform = total = float(np.logaddexp.reduce(logs))
        shares = np.exp(logs - total) if total > -math.inf else np.ones(logs.size) / logs.size
        self._shares = shares / shares.sum()
        self.mean = float(shares @ means)
        self.spread = float(np.hypot.reduce(np.sqrt(shares) * np.hypot(spreads, means - self.mean)))

    def draw(self, n: int, random: np.random.Generator) -> Array:
        """In the order of the ways to begin."""
        counts = random.multinomial(n, self._shares)
        times = np.concatenate(
            [
                step.total(np.ones(count), self.tilt, random) if step else np.zeros(count)
                for step, count in zip(self._first_steps, counts, strict=True)
            ]
        )
        starts = np.repeat(self._first_sites, counts)
        paths = np.arange(n)
        ups = np.zeros(n)
        for index, (down, up, odds) in reversed(list(enumerate(self._levels))):
            ups += index >= starts[paths]
            paths = paths[ups > 0]
            ups = ups[ups > 0]
            if not paths.size:
                break
            expected = random.gamma(ups, odds)
            drawn = random.poisson(np.minimum(expected, _LARGEST_POISSON))
            downs = np.where(expected < _LARGEST_POISSON, drawn, expected)
            times[paths] += up.total(ups, self.tilt, random) + down.total(downs, self.tilt, random)
            ups = downs
        return times

    def descend(self, n: int, stream: Stream) -> Array:
        """The rest of the time, from the barrier's edge. It is not tilted."""
        if self._barrier_edge is None:
            return np.zeros(n)
        line = self._walker.line
        x = line.x(line.place_of_y(np.full(1, self._barrier_edge))).repeat(n)
        return self._walker.walk(x, np.full(n, np.inf), stream, Wanted()).time


def _climb(sites: list[Site], direction: int, tilt: float) -> tuple[list[Level], list[Passage]]:
    """From the far end up. It also returns the passage from each site, and from the top itself.

    Each site's chance of ever getting to the next is `reaches`, and `fails` is its complement.
    Neither is found by a subtraction.
    """
    levels = []
    stages = []
    reaches, fails = 0.0, 1.0
    mean = spread = 0.0  # of the time from one site to the next
    for site in sites:
        down, up = (Step.of(site, side, tilt) for side in (0, 1)[::direction])
        is_reset = sum(each.chance for each in site.exits[kernels.BY_A_RESET :])
        lost = down.damped + up.damped + down.kept * fails + is_reset
        odds = down.kept * reaches / (up.kept + lost)
        levels.append(Level(down, up, odds))
        reaches = up.kept / (up.kept + lost)
        fails = lost / (up.kept + lost)
        trip = down.mean + mean
        trips = math.hypot(down.spread, spread, math.sqrt(1 + odds) * trip)
        spread = math.hypot(math.sqrt(odds) * trips, up.spread)
        mean = odds * trip + up.mean
        stages.append((math.log(reaches) if reaches else -math.inf, mean, spread))
    passages = [Passage(0.0, 0.0, 0.0)]
    for stage in reversed(stages):
        passages.append(passages[-1].after(*stage))
    return levels, passages[::-1]
