"""What attempts cost, measured on a short run with a seed of its own."""

from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import numpy as np

from resetting.model.laws import Law
from resetting.model.normal_form import Process
from resetting.numerics.arrays import Array, finite_or_huge
from resetting.numerics.threads import computing
from resetting.simulate import routes
from resetting.simulate.samplers.base import GOING, Budget, Sampler, Wanted
from resetting.simulate.streams import Stream

# It ends after this many hits and attempts.
_HITS = 20
_ATTEMPTS = 200
# Once it has taken this many steps, a few of each will do. At the last it gives up.
_LONG = 3_000_000
_FEW = 3
_BUDGET = 30_000_000
_LARGEST_BATCH = 2**15
# The lengths of attempts are seen in so many of them, within so many steps.
_SAMPLED = 20_000
_SAMPLED_STEPS = 10**7


class Pilot(NamedTuple):
    """Each is inf if the run was too short to tell."""

    attempts_per_hit: float
    steps_per_attempt: float


@lru_cache(maxsize=256)
@computing()
def pilot(sampler: Sampler, start: Any, clock: Law, horizon: float, most_attempts: float) -> Pilot:
    """A path makes no more than `most_attempts`, so rarer hits than that need not be seen."""
    stream = Stream("pilot")
    attempts = hits = steps = 0
    while steps < _BUDGET:
        count = min(attempts + 1, _LARGEST_BATCH)
        budget = Budget(_BUDGET - steps)
        durations = np.minimum(stream.draw(clock, count), horizon)
        x = sampler.starts(start, stream, count)
        moved = sampler.move(x, durations, stream, Wanted(time=True, budget=budget))
        attempts += count - budget.unfinished
        hits += (moved.ending >= 0).sum()
        steps += max(budget.steps, count)
        least_attempts, least_hits = (_FEW, _FEW) if steps > _LONG else (_ATTEMPTS, _HITS)
        if attempts >= least_attempts and (hits >= least_hits or attempts >= _FEW * most_attempts):
            break
    return Pilot(*np.divide([max(attempts, 1), steps], [hits, attempts]).tolist())


def cycle_lengths(process: Process, tails: Array) -> Array:
    """Roughly, those that are exceeded with these probabilities."""
    stream = Stream("pilot")
    sampler = routes.sampler(process)
    x = sampler.starts(process.starts.reset, stream, _SAMPLED)
    durations = stream.draw(process.clock, _SAMPLED)
    moved = sampler.move(x, durations, stream, Wanted(time=True, budget=Budget(_SAMPLED_STEPS)))
    times = np.where(moved.ending == GOING, durations, moved.time)
    if not np.isfinite(times).all():
        return np.full(tails.size, inf)
    attempt = np.quantile(times, 1 - tails)
    return attempt + finite_or_huge(process.delay.quantile(tails, attempt))
