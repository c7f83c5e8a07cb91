"""Sums over single attempts, from which the mean time and the splitting probability follow."""

from math import inf

import numpy as np
from numpy.random import Generator

from resetting.model.geometry import Start
from resetting.model.normal_form import Process, field_regions
from resetting.model.positions import as_law
from resetting.numerics.arrays import ZERO, Array
from resetting.numerics.sums import Sums
from resetting.simulate import effort
from resetting.simulate.cycles import delays, draw_cycles
from resetting.simulate.rare.birth_death import BirthDeathChain, tilted
from resetting.simulate.rare.sites import Way
from resetting.simulate.rare.tilting import hit_weights
from resetting.simulate.samplers.field import DOMAIN
from resetting.simulate.streams import Stream
from resetting.simulate.walking.walker import walker

# Without resets, a mean is trusted if the sample is this many times the squared variation of T.
_SAMPLES_A_VARIATION = 200


def attempt_sums(process: Process, stream: Stream, n: int) -> list[Sums]:
    """The fields of `estimates.AttemptMeans` from x0, and from x_reset if that is another place."""
    random = np.random.default_rng(stream.uniform(4).view(np.uint64))
    sums = []
    for start in process.starts.distinct if process.resets else [process.starts.first]:
        weights = np.zeros((2, n))
        for way in _ways(process, start):
            target = way.walker.region.targets[way.direction > 0]
            is_last = target == len(process.boundaries.targets) - 1
            found = hit_weights(way, process.clock, n, stream, random)
            weights[int(is_last)] += way.share * random.permutation(found)
        if effort.can_draw_attempts(process, start):
            hit, reset_time, delay, *_ = draw_cycles(process, start, stream, n)
        else:
            hit = _free_hits(process, start, stream, random, n)
            reset_time = stream.draw(process.clock, n)
            delay = delays(process, ZERO, reset_time, stream)
        is_reset = hit > reset_time
        time = np.where(is_reset, reset_time + delay, hit)
        sums += [time, is_reset, *weights]
    return list(map(Sums.of, sums))


def _ways(process: Process, start: Start) -> list[Way]:
    """To each target: from each value of the start, or each region in which it has a density."""
    atoms = as_law(start).atoms
    return [
        Way(walker(each, process.killing), side.direction, atoms.get(x, each.share))
        for x in atoms or [start]
        for each in field_regions(process, x, DOMAIN)
        for side in each.tabulated_field.sides
        if side.end.absorbs
    ]


def _free_chains(process: Process, start: Start) -> tuple[list[BirthDeathChain], Array, float]:
    """One for each way to a target, the chance of each, and that of escaping."""
    ways = _ways(process, start)
    chains = [tilted(way, 0.0) for way in ways]
    reached = np.exp([chain.log_transform for chain in chains])
    # Where a path can escape, there is only one way to a target.
    may_escape = [way.share * way.walker.region.tabulated_field.is_transient for way in ways]
    return chains, reached * [way.share for way in ways], np.maximum(1 - reached, 0) @ may_escape


def _free_hits(process: Process, start: Start, stream: Stream, random: Generator, n: int) -> Array:
    """In no particular order, with inf for a path that escapes."""
    chains, chances, escapes = _free_chains(process, start)
    shares = np.append(chances, escapes)
    *counts, escaped = random.multinomial(n, shares / shares.sum())
    times = [
        chain.draw(count, random) + chain.descend(count, stream)
        for chain, count in zip(chains, counts, strict=True)
    ]
    return np.concatenate([*times, np.full(escaped, inf)])


def least_sample(process: Process) -> float:
    """Rarer paths than a sample holds may carry the mean, as when a deep trap is hard to enter."""
    if process.resets:
        return 0.0
    chains, chances, _ = _free_chains(process, process.starts.first)
    means, spreads = np.transpose([(chain.mean, chain.spread) for chain in chains])
    square = chances @ (np.hypot(means, spreads) / (chances @ means)) ** 2
    return _SAMPLES_A_VARIATION * (square - 1)
