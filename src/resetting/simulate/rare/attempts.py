"""Sums over single attempts, from which the mean time and the splitting probability follow."""

import math

import numpy as np

from resetting.model.geometry import Start
from resetting.model.normal_form import Process
from resetting.model.positions import as_law
from resetting.numerics.arrays import Array
from resetting.numerics.sums import Sums
from resetting.simulate import effort
from resetting.simulate.cycles import CycleGenerator, delays
from resetting.simulate.rare.birth_death import BirthDeathChain
from resetting.simulate.rare.sites import Origin
from resetting.simulate.rare.tilting import hit_weights, untilted
from resetting.simulate.samplers.field import regions
from resetting.simulate.streams import Stream
from resetting.simulate.walking.walker import walker

# Without resets, a mean is trusted if the sample is this many times the squared variation of T.
_SAMPLES_A_VARIATION = 200


def attempt_sums(process: Process, stream: Stream, n: int) -> list[Sums]:
    """The fields of `AttemptSums` from x0, and from x_reset if that is another place."""
    random = np.random.default_rng(stream.uniform(np.empty(4)).view(np.uint64))
    sums = []
    for start in process.starts.distinct if process.resets else [process.starts.first]:
        weights = np.zeros((2, n))
        for share, origin in _origins(process, start):
            for direction in _directions(origin):
                stop = process.boundaries.stop(origin.walker.line.landscape.start, direction)
                is_last = stop.target == len(process.boundaries.targets) - 1
                found = hit_weights(origin, direction, process.clock, n, stream, random)
                weights[int(is_last)] += share * random.permutation(found)
        if effort.can_draw_attempts(process, start):
            hit, reset_time, delay, *_ = CycleGenerator(process, start, stream).draw(n)
        else:
            hit = _free_hits(process, start, stream, random, n)
            reset_time = stream.draw(process.clock, n)
            delay = delays(process, np.zeros(n), reset_time, stream)
        is_reset = hit > reset_time
        time = np.where(is_reset, reset_time + delay, hit)
        sums += [time, is_reset.astype(float), *weights]
    return list(map(Sums.of, sums))


def _origins(process: Process, start: Start) -> list[tuple[float, Origin]]:
    """Each value of the start with its probability, or each region in which it has a density."""
    atoms = as_law(start).atoms
    return [
        (atoms.get(x, each.share), Origin(walker(each.landscape, process.killing), each))
        for x in atoms or [start]
        for each in regions(process.motion, process.boundaries, x)
    ]


def _directions(origin: Origin) -> list[int]:
    sides = origin.walker.line.landscape.sides
    return [side.direction for side in sides if side.end.kind == "target"]


def _free_chains(process: Process, start: Start) -> tuple[list[BirthDeathChain], Array, float]:
    """One for each way to a target, the chance of each, and that of escaping."""
    chains = []
    chances = []
    escapes = 0.0
    for share, origin in _origins(process, start):
        own = [untilted(origin, direction) for direction in _directions(origin)]
        reached = np.exp([chain.log_transform for chain in own])
        escapes += share * max(1 - reached.sum(), 0) * origin.walker.line.landscape.is_transient
        chains += own
        chances += list(share * reached)
    return chains, np.array(chances), escapes


def _free_hits(
    process: Process, start: Start, stream: Stream, random: np.random.Generator, n: int
) -> Array:
    """In no particular order, with inf for a path that escapes."""
    chains, chances, escapes = _free_chains(process, start)
    shares = np.append(chances, escapes)
    *counts, escaped = random.multinomial(n, shares / shares.sum())
    times = [
        chain.draw(count, random) + chain.descend(count, stream)
        for chain, count in zip(chains, counts, strict=True)
    ]
    return np.concatenate([*times, np.full(escaped, np.inf)])


def least_sample(process: Process) -> float:
    """Rarer paths than a sample holds may carry the mean, as when a deep trap is hard to enter."""
    if process.resets:
        return 0.0
    chains, chances, _ = _free_chains(process, process.starts.first)
    mean = chances @ [chain.mean for chain in chains]
    square = chances @ np.square([math.hypot(each.mean, each.spread) / mean for each in chains])
    return _SAMPLES_A_VARIATION * float(square - 1)
