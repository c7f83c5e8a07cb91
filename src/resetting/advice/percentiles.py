"""The median and the slow tail of the completion time, under one policy."""

import math

import numpy as np

from resetting.measured.runs import Runs
from resetting.model.laws import Exponential, Law
from resetting.model.laws.bounded import fixed
from resetting.model.refractory.base import Refractory
from resetting.theory.methods.grid import MeasuredPathways

# By the percentile as text, as in JSON. None where the data do not reach.
Percentiles = dict[str, float | None]
# Without restarts, a percentile needs this many runs beyond it.
_LEAST_BEYOND = 2
# A grid of this many nodes, over at most eight times the percentile, finds it to 0.2%.
_NODES = 2**12
_MOST_ATOMS, _MOST_WIDENINGS = 10_000, 60


def percentiles(runs: Runs, delay: Refractory, protocol: str, parameter: float) -> Percentiles:
    """A sharp policy with an infinite cutoff never restarts."""
    clock: Law = fixed(parameter)
    if protocol == "exponential":
        clock = Exponential.model_construct(rate=parameter)
    groups, never_restarts = runs.quenched_mixture, parameter == math.inf
    mixture = [(share, MeasuredPathways(part.law, clock, delay)) for share, part in groups]
    # Beyond the end of a group's watch, nothing is known of its runs that were cut off.
    watched = [part.watched for _, part in groups if part.law.never and never_restarts]
    at_once = sum(share * each.completed(np.zeros(1)) for share, each in mixture)
    reach, times = min(watched, default=math.inf), runs.endings[0]

    def percentile(share: float) -> float | None:
        if never_restarts and runs.times.size * (1 - share) < _LEAST_BEYOND - 1e-9:
            return None
        if at_once >= share:
            return 0.0
        horizon = times[times.size // 2] or 1.0  # they are distinct, so it is 0 only if all are
        for _ in range(_MOST_WIDENINGS):
            # The measured times are among the points, since the distribution jumps at them.
            inside = times[(times > horizon / 8) & (times <= horizon)]
            grid = np.linspace(0, horizon, _NODES)[1:]
            t = np.union1d(grid, inside[:: inside.size // _MOST_ATOMS + 1])
            done = sum(
                w * (each.completed(t) + each.completed_later(t, _NODES)) for w, each in mixture
            )
            first = float(t[done >= share - 1e-9].min(initial=math.inf))
            if horizon / 8 <= first <= horizon or first > horizon > reach:
                return first if first <= reach else None
            horizon = 2 * min(first, 2 * horizon)
        return None

    return {str(percent): percentile(percent / 100) for percent in (50, 95, 99)}
