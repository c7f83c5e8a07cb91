"""Passage times T to one target without resets, from their law tilted by e^(−θT).

A path is not walked. How often it steps down from a rung, given how often it steps up from there,
is negative binomial (Knight 1963), and its time is the sum of that many exit times. So the cost
grows with the number of rungs, and not with the height of a barrier.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from resetting.numerics.arrays import Array
from resetting.simulate.rare.rungs import Origin, Rung, Rungs, rungs_towards
from resetting.simulate.streams import Stream
from resetting.simulate.walking import kernels
from resetting.simulate.walking.walker import Walker

# A sum of more exit times than this is drawn from a shifted gamma law with its three cumulants.
_MOST_TERMS = 24
# A Poisson number with a larger mean is its mean, to 3e-8.
_LARGEST_POISSON = 1e15


class Step(NamedTuple):
    """One exit of a rung, under the tilt."""

    rung: Rung
    side: int
    kept: float  # E e^(−θt) over the paths that take it
    damped: float  # its chance less that
    mean: float = 0.0
    spread: float = 0.0
    scale: float = 0.0  # of the gamma law that has the same three cumulants

    @classmethod
    def of(cls, rung: Rung, side: int, tilt: float) -> "Step":
        chance, weights, rates = rung.exits[side]
        damped = float(weights @ (tilt / (rates + tilt)))
        kept = chance - damped
        if rung.is_instant or not kept > 0:
            return cls(rung, side, max(kept, 0.0), damped)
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
        return cls(rung, side, kept, damped, first * unit, spread, skew / variance / 2 * unit)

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
            times = kernels.times_of(self.rung.tables[self.side], random.random(paths.size))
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


class Beginning(NamedTuple):
    """A first step, if one is needed, and the rung that it leads to."""

    step: Step | None
    rung: int


@dataclass(frozen=True, eq=False)
class Ladder:
    """`log_transform` is ln E e^(−θT). `mean` and `spread` are those of the tilted T."""

    walker: Walker
    tilt: float
    rungs: Rungs
    levels: list[Level]
    beginnings: list[Beginning]
    shares: Array  # of each beginning
    log_transform: float
    mean: float
    spread: float

    @classmethod
    def of(cls, origin: Origin, direction: int, tilt: float) -> "Ladder":
        rungs = rungs_towards(origin, direction, tilt)
        levels, from_rungs = _climb(rungs.all, direction, tilt)
        choices = [] if rungs.entries else [(Beginning(None, rungs.start), from_rungs[rungs.start])]
        for weight, rung, index in rungs.entries:
            for side, following in zip((0, 1)[::direction], (index - 1, index + 1), strict=True):
                if following >= 0 and (step := Step.of(rung, side, tilt)).kept > 0:
                    stage = math.log(weight) + math.log(step.kept), step.mean, step.spread
                    choices.append(
                        (Beginning(step, following), from_rungs[following].after(*stage))
                    )
        logs, means, spreads = np.transpose([passage for _, passage in choices])
        total = float(np.logaddexp.reduce(logs))
        shares = np.exp(logs - total) if total > -math.inf else np.ones(logs.size) / logs.size
        mean = float(shares @ means)
        spread = float(np.hypot.reduce(np.sqrt(shares) * np.hypot(spreads, means - mean)))
        beginnings = [beginning for beginning, _ in choices]
        return cls(origin.walker, tilt, rungs, levels, beginnings, shares, total, mean, spread)

    def draw(self, n: int, random: np.random.Generator) -> Array:
        """In the order of their beginnings."""
        counts = (
            random.multinomial(n, self.shares / self.shares.sum()) if self.rungs.entries else [n]
        )
        firsts = [
            step.total(np.ones(count), self.tilt, random) if step else np.zeros(count)
            for (step, _), count in zip(self.beginnings, counts, strict=True)
        ]
        times = np.concatenate(firsts)
        starts = np.repeat([index for _, index in self.beginnings], counts)
        paths = np.arange(n)
        ups = np.zeros(n)
        for index in reversed(range(len(self.levels))):
            down, up, odds = self.levels[index]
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

    def fall(self, n: int, stream: Stream) -> Array:
        """The rest of the time, from the top of the ladder. It is not tilted."""
        if self.rungs.brink is None:
            return np.zeros(n)
        line = self.walker.line
        x = line.x(line.place_of_y(np.full(1, self.rungs.brink))).repeat(n)
        return self.walker.walk(x, np.full(n, np.inf), stream, needs_position=False).time


def _climb(rungs: list[Rung], direction: int, tilt: float) -> tuple[list[Level], list[Passage]]:
    """From the far end up. It also returns the passage from each rung, and from the top itself.

    Each rung's chance of ever getting to the next is `reaches`, and `fails` is its complement.
    Neither is found by a subtraction.
    """
    levels = []
    stages = []
    reaches, fails = 0.0, 1.0
    mean = spread = 0.0  # of the time from one rung to the next
    for rung in rungs:
        down, up = (Step.of(rung, side, tilt) for side in (0, 1)[::direction])
        is_reset = sum(each.chance for each in rung.exits[kernels.BY_A_RESET :])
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
