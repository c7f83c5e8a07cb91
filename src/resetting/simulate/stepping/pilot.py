"""What attempts in a field cost, measured on a short run with a seed of its own."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from resetting.model.landscape import Landscape
from resetting.model.laws import Law
from resetting.numerics.arrays import quiet
from resetting.simulate.stepping.walker import walker
from resetting.simulate.streams import Stream

# It ends after this many hits and attempts, with fewer once it has been long, or else gives up.
_HITS, _ATTEMPTS, _FEW_HITS, _LONG, _BUDGET = 20, 200, 3, 300_000, 5_000_000


class Pilot(NamedTuple):
    """Each is inf if the run was too short to tell."""

    attempts_per_hit: float
    proposals_per_attempt: float


@lru_cache(maxsize=256)
def pilot(land: Landscape, phase: Law, horizon: float, most_attempts: float) -> Pilot:
    """A path makes no more than `most_attempts`, so rarer hits than that need not be seen."""
    stream, attempts, hits, proposals = Stream("pilot"), 0, 0, 0
    while proposals < _BUDGET:
        durations = np.empty(min(attempts + 1, 2**15))
        with quiet():
            phase.draw(stream, durations)
        walk = walker(land).walk(
            None, np.minimum(durations, horizon), stream, land.has_target, _BUDGET - proposals
        )
        attempts, hits = attempts + walk.finished, hits + int(np.count_nonzero(walk.target))
        proposals += max(walk.proposals, durations.size)
        is_long = proposals > _LONG
        if (attempts >= _ATTEMPTS or (is_long and attempts >= _FEW_HITS)) and (
            hits >= (_FEW_HITS if is_long else _HITS) or attempts >= _FEW_HITS * most_attempts
        ):
            break
    return Pilot(attempts / hits if hits else np.inf, proposals / attempts if attempts else np.inf)
