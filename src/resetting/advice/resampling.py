"""What else the distribution behind a set of runs might be: a Bayesian bootstrap, in cells.

The hazard of each cell of neighbouring times is drawn from its beta distribution (Lo, 1993), and so
is the share of its runs that fail. Without censoring that is Rubin's bootstrap. The cost does not
grow with the number of runs.

The classes of a run are: completed in each cell, then failed in each cell if any run failed, and
last still going when all that was watched has ended.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng

from resetting.measured.empirical import Empirical
from resetting.measured.runs import Runs
from resetting.numerics.arrays import Array

REPLICATES = 4000
LIMITS = (0.025, 0.975)
# Neighbouring times are merged into about this many atoms, where that is more than it takes.
_FINE_ATOMS = 10_000


def cell_starts(runs: Runs) -> Array:
    """First atoms of the cells, which are single runs at both ends and wide in the middle."""
    done = runs.endings[1].cumsum()
    ranks = np.geomspace(1, done[-1], 130)
    ranks = np.r_[ranks, done[-1] - ranks, np.linspace(1, done[-1], 40)]
    return np.union1d(0, done[:-1].searchsorted(ranks.round(), "right"))


class Resampling:
    """Of one group, which holds this `share` of all the runs.

    `fine` is their distribution with fewer atoms, none of which straddles two cells, and `t` holds
    those as a column. `weights` are by class, and `replicates` by replicate and class.
    `one_more_run` is the weight of such a run in each replicate.
    """

    def __init__(self, runs: Runs, share: float, seed: int) -> None:
        law, starts = runs.law, cell_starts(runs)
        self.runs, self.share = runs, share
        self.fine = fine = law.merged(np.union1d(law.groups(_FINE_ATOMS), starts))
        self.t, self._starts = fine.times[:, None], fine.times.searchsorted(law.times[starts])
        self.weights = np.append(np.add.reduceat(_parts(law), starts, 1), law.never)
        self.replicates = _replicates(runs, starts, default_rng(3 * seed))
        self.unseen_tail = _unseen_tail(runs, default_rng(3 * seed + 1))
        extra = default_rng(3 * seed + 2).standard_exponential((REPLICATES, 1))
        self.one_more_run = extra / runs.times.size

    def by_class(self, completed: Array, failed: Array, never: Any) -> Array:
        """The mean in each class, of values by the atom of `fine` and the policy."""
        pairs = zip(_parts(self.fine), (completed, failed), strict=False)
        sums = np.vstack(
            [np.add.reduceat(w[:, None] * values, self._starts) for w, values in pairs]
        )
        weights = self.weights[:-1, None]
        return np.insert(np.where(weights, sums / weights, 0), len(sums), never, axis=0)


def _replicates(runs: Runs, starts: Array, generator: Generator) -> Array:
    law, drawn = runs.law, partial(generator.standard_gamma, size=(REPLICATES, starts.size))
    ended, failed, cells = np.add.reduceat([*runs.endings[1:], law.weights], starts, 1)
    later = np.append(cells, law.never)[:0:-1].cumsum()[::-1]
    ending, going = drawn(ended), drawn(ended * later / cells)
    weights = -np.diff(np.cumprod(going / (ending + going), axis=1), prepend=1.0, append=0.0)
    if not law.can_fail:
        return weights
    good, bad = drawn(ended - failed), drawn(failed)
    inside = weights[:, :-1] / (good + bad)
    return np.c_[inside * good, inside * bad, weights[:, -1]]


def _unseen_tail(runs: Runs, generator: Generator) -> tuple:
    """The weight and the length of one more run, for upper limits.

    A sample's longest run is not the longest possible, so one is imagined beyond it, on the power
    law that fits the longest few (Hill).
    """
    positive = np.sort(runs.times[runs.times > 0])
    if runs.law.never or not positive.size:
        return 0, 0
    weight, excess = generator.standard_exponential((2, REPLICATES))
    top = np.log(positive[-math.isqrt(positive.size) - 1 :])
    longer = runs.watched * np.exp(np.minimum(excess * np.mean(top - top[0]), 50))
    return weight / runs.times.size, longer


def resampled(runs: Runs) -> list[Resampling]:
    groups = enumerate(runs.quenched_mixture)
    return [Resampling(part, share, seed) for seed, (share, part) in groups]


def _parts(law: Empirical) -> list[Array]:
    return [law.completing, law.weights * law.failing] if law.can_fail else [law.weights]
