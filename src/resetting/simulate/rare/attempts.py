"""Sums over single attempts, from which the mean time and the splitting probability follow."""

import math

import numpy as np

from resetting.model.positions import as_law
from resetting.model.process import Model, Start
from resetting.numerics.arrays import Array
from resetting.numerics.sums import Sums
from resetting.simulate import effort, routes
from resetting.simulate.attempts import draw_cycles
from resetting.simulate.rare.estimates import AttemptSums
from resetting.simulate.rare.ladder import Ladder
from resetting.simulate.rare.rungs import Origin
from resetting.simulate.rare.tilting import hit_weights, untilted
from resetting.simulate.streams import Stream
from resetting.simulate.walking.walker import walker

# Without resets, a mean is trusted if the sample is this many times the squared variation of T.
_SAMPLES_A_VARIATION = 200


def attempt_sums(model: Model, stream: Stream, n: int) -> list[Sums]:
    """The fields of `AttemptSums` from x0, and from x_reset if that is another place."""
    random = np.random.default_rng(stream.uniform(np.empty(4)).view(np.uint64))
    starts = model.starts if model.resets else [model.start]
    return [each for start in starts for each in _sums_from(model, start, stream, random, n)]


def _origins(model: Model, start: Start) -> list[tuple[float, Origin]]:
    """Each value of the start with its probability, or each region in which it has a density."""
    law = as_law(start)
    if law.atoms:
        return [(share, Origin(routes.walker(model, x))) for x, share in law.atoms.items()]
    regions = routes.regions(model, start)
    return [
        (each.share, Origin(walker(each.landscape, model.reset_rate), each)) for each in regions
    ]


def _directions(origin: Origin) -> list[int]:
    sides = origin.walker.line.landscape.sides
    return [side.direction for side in sides if side.end.kind == "target"]


def _sums_from(
    model: Model, start: Start, stream: Stream, random: np.random.Generator, n: int
) -> AttemptSums:
    weights = np.zeros((2, n))
    for share, origin in _origins(model, start):
        for direction in _directions(origin):
            stop = model.boundaries.stop(origin.walker.line.landscape.start, direction)
            found = hit_weights(origin, direction, model.phase, n, stream, random)
            weights[int(stop.target == len(model.targets) - 1)] += share * random.permutation(found)
    cycles = np.empty((3, n))
    hit, phase, rest = cycles
    if effort.can_draw_attempts(model, start):
        draw_cycles(model, start, stream, cycles)
    else:
        hit[:] = _free_hits(model, start, stream, random, n)
        model.phase.draw(stream, phase)
        model.rest.at(np.zeros(1)).draw(stream, phase, rest)
    is_reset = hit > phase
    time = np.where(is_reset, phase + rest, hit)
    return AttemptSums(*map(Sums.of, (time, is_reset.astype(float), *weights)))


def _free_ladders(model: Model, start: Start) -> tuple[list[Ladder], Array, float]:
    """One for each way to a target, the chance of each, and that of escaping."""
    ladders = []
    chances = []
    escapes = 0.0
    for share, origin in _origins(model, start):
        own = [untilted(origin, direction) for direction in _directions(origin)]
        reached = np.exp([ladder.log_transform for ladder in own])
        escapes += share * max(1 - reached.sum(), 0) * origin.walker.line.landscape.is_transient
        ladders += own
        chances += list(share * reached)
    return ladders, np.array(chances), escapes


def _free_hits(
    model: Model, start: Start, stream: Stream, random: np.random.Generator, n: int
) -> Array:
    """In no particular order, with inf for a path that escapes."""
    ladders, chances, escapes = _free_ladders(model, start)
    shares = np.append(chances, escapes)
    *counts, escaped = random.multinomial(n, shares / shares.sum())
    times = [
        ladder.draw(count, random) + ladder.fall(count, stream)
        for ladder, count in zip(ladders, counts, strict=True)
    ]
    return np.concatenate([*times, np.full(escaped, np.inf)])


def least_sample(model: Model) -> float:
    """Rarer paths than a sample holds may carry the mean, as when a deep trap is hard to enter."""
    if model.resets:
        return 0.0
    ladders, chances, _ = _free_ladders(model, model.start)
    mean = chances @ [ladder.mean for ladder in ladders]
    square = chances @ np.square([math.hypot(each.mean, each.spread) / mean for each in ladders])
    return _SAMPLES_A_VARIATION * float(square - 1)
