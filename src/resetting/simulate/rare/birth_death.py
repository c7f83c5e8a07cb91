"""Passage times T to one target without resets, from their distribution tilted by e^(−θT).

A path is not walked, but seen as a birth–death chain. How often it steps down from a site, given
how often it steps up from there, is negative binomial (Knight 1963), and its time is the sum of
that many exit times. So the cost grows with the number of sites, and not with a barrier's height.
"""

import math
from functools import lru_cache
from math import inf

import numpy as np
from numpy.random import Generator

from resetting.numerics.arrays import Array
from resetting.simulate.rare.sites import Way, sites_along
from resetting.simulate.samplers.base import Wanted
from resetting.simulate.streams import Stream
from resetting.simulate.walking import kernels
from resetting.simulate.walking.exit_times import ExitTime

# A sum of more exit times than this is drawn from a shifted gamma density with its three cumulants.
_MOST_TERMS = 24
# A Poisson number with a larger mean is its mean, to 3e-8.
_LARGEST_POISSON = 1e15


class Step:
    """One exit of a site, under the tilt.

    `kept` is E e^(−θt) over the paths that take it, and `damped` is its chance less that.
    """

    mean = spread = 0.0

    def __init__(self, way_out: ExitTime, tilt: float) -> None:
        self._way_out = way_out
        self._tilt = tilt
        weights = way_out.weights
        rates = way_out.rates
        self.damped = float(weights @ (tilt / (rates + tilt)))
        self.kept = max(way_out.chance - self.damped, 0.0)
        if rates.size and self.kept > 0:
            # In units of the slowest mode's time, whose cube may be too large for a float.
            unit = 1 / rates[0]
            shares = rates[0] / (rates + tilt)
            sums = weights * rates * unit / self.kept @ np.power.outer(shares, [2, 3, 4])
            first, second, third = sums * [1, 2, 6]  # the moments, by k!
            variance = second - first**2
            skew = third - 3 * second * first + 2 * first**3
            self.mean = first * unit
            self.spread = math.sqrt(max(variance, 0.0)) * unit
            # Of the gamma density that has the same three cumulants.
            self._scale = skew / variance / 2 * unit

    def total(self, counts: Array, random: Generator) -> Array:
        """For each path, the time of so many of these steps."""
        total = np.zeros(counts.size)
        if not (self.mean > 0 and counts.size):
            return total
        is_many = counts > _MOST_TERMS
        scale = self._scale
        shape = (self.spread / scale) ** 2
        many = counts[is_many]
        total[is_many] = random.gamma(shape * many, scale) + (self.mean - shape * scale) * many
        paths = np.arange(counts.size).repeat(np.where(is_many, 0, counts).astype(int))
        while paths.size:
            times = kernels.times_of(self._way_out.tabulated[0], random.random(paths.size))
            is_kept = random.standard_exponential(paths.size) >= self._tilt * times
            total += np.bincount(paths, times * is_kept, counts.size)
            paths = paths[~is_kept]
        return total


class BirthDeathChain:
    """`log_transform` is ln E e^(−θT). `mean` and `spread` are those of the tilted T."""

    def __init__(self, way: Way, tilt: float) -> None:
        self.tilt = tilt
        self._walker = way.walker
        sites, entries, self._barrier_edge = sites_along(way, tilt)
        self._levels, passages = _climb(sites, tilt)
        self._first_steps = []
        self._first_sites = []
        ways = []
        for weight, way_out, site in entries:
            if site >= 0 and (step := Step(way_out, tilt)).kept > 0:
                self._first_steps.append(step)
                self._first_sites.append(site)
                log, mean, spread = passages[site]
                log += math.log(weight) + math.log(step.kept)
                ways.append((log, mean + step.mean, math.hypot(spread, step.spread)))
        logs, means, spreads = np.transpose(ways)
        self.log_transform = total = np.logaddexp.reduce(logs)
        shares = np.exp(logs - total) if total > -inf else np.ones(logs.size)
        self._shares = shares = shares / shares.sum()
        self.mean = shares @ means
        self.spread = np.hypot.reduce(np.sqrt(shares) * np.hypot(spreads, means - self.mean))
        # Chernoff's, on the chance of a time below the mean.
        self.log_bound = total + tilt * self.mean

    def draw(self, n: int, random: Generator) -> Array:
        """In the order of the ways to begin."""
        counts = random.multinomial(n, self._shares)
        steps = zip(self._first_steps, counts, strict=True)
        times = np.concatenate([step.total(np.ones(count), random) for step, count in steps])
        starts = np.repeat(self._first_sites, counts)
        paths = np.arange(n)
        ups = np.zeros(n)
        for index, down, up, odds in reversed(self._levels):
            ups += index >= starts[paths]
            paths = paths[ups > 0]
            ups = ups[ups > 0]
            if not paths.size:
                break
            expected = random.gamma(ups, odds)
            drawn = random.poisson(np.minimum(expected, _LARGEST_POISSON))
            downs = np.where(expected < _LARGEST_POISSON, drawn, expected)
            times[paths] += up.total(ups, random) + down.total(downs, random)
            ups = downs
        return times

    def descend(self, n: int, stream: Stream) -> Array:
        """The rest of the time, from the barrier's edge. It is not tilted."""
        if self._barrier_edge is None:
            return np.zeros(n)
        grid = self._walker.grid
        x = np.full(n, grid.x(grid.place_of_y(self._barrier_edge)))
        return self._walker.walk(x, np.full(n, inf), stream, Wanted()).time


# A site's number, its steps, and the odds of down against up for a path bound for the target.
Level = tuple[int, Step, Step, float]


def _climb(sites: list[list[ExitTime]], tilt: float) -> tuple[list[Level], Array]:
    """From the far end up. It also returns a row for the passage from each site, and from the top
    itself: ln E e^(−θT), and the mean and the spread of the tilted time T.

    Each site's chance of ever getting to the next is `reaches`, and `fails` is its complement.
    Neither is found by a subtraction.
    """
    levels = []
    stages = []
    reaches = 0.0
    fails = 1.0
    mean = spread = 0.0  # of the time from one site to the next
    for index, (downwards, upwards, *by_a_reset) in enumerate(sites):
        down = Step(downwards, tilt)
        up = Step(upwards, tilt)
        lost = down.damped + up.damped + down.kept * fails + sum(each.chance for each in by_a_reset)
        leaves = up.kept + lost
        odds = down.kept * reaches / leaves
        levels.append((index, down, up, odds))
        reaches = up.kept / leaves
        fails = lost / leaves
        trip = down.mean + mean
        trips = math.hypot(down.spread, spread, math.sqrt(1 + odds) * trip)
        spread = math.hypot(math.sqrt(odds) * trips, up.spread)
        mean = odds * trip + up.mean
        stages.append((np.log(reaches), mean, spread))
    logs, means, spreads = np.transpose([(0, 0, 0), *stages[::-1]])
    return levels, np.c_[logs.cumsum(), means.cumsum(), np.hypot.accumulate(spreads)][::-1]


tilted = lru_cache(maxsize=512)(BirthDeathChain)
