"""What else the law behind a set of runs might be: a Bayesian bootstrap, in cells.

The hazard of each cell of neighbouring times is drawn from its beta law (Lo, 1993). Without
censoring that is Rubin's bootstrap. The cost does not grow with the number of runs.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resetting.model.runs import Runs
from resetting.numerics.arrays import Array

REPLICATES = 4000
LIMITS = (0.025, 0.975)


@dataclass(frozen=True)
class Resampling:
    runs: Runs

    @cached_property
    def starts(self) -> Array:
        """First atoms of the cells, which are single runs at both ends and wide in the middle."""
        done = np.cumsum(self.runs.completions[1])
        ranks = np.geomspace(1, done[-1], 130)
        ranks = np.concatenate([ranks, done[-1] - ranks, np.linspace(1, done[-1], 40)])
        return np.union1d(0, np.searchsorted(done[:-1], ranks.round(), side="right"))

    @cached_property
    def completed(self) -> Array:
        return np.add.reduceat(self.runs.completions[1], self.starts)

    @cached_property
    def weights(self) -> Array:
        """Of each cell, and last of the runs that outlast them all."""
        law = self.runs.law
        return np.append(np.add.reduceat(law.weights, self.starts), law.never)

    @cached_property
    def replicates(self) -> Array:
        """Shape (REPLICATES, cells + 1)."""
        later = np.cumsum(self.weights[::-1])[::-1][1:]
        at_risk_after = self.completed * later / self.weights[:-1]
        shape = (REPLICATES, self.starts.size)
        rng = np.random.default_rng(0)
        ended, went_on = (
            rng.standard_gamma(count, shape) for count in (self.completed, at_risk_after)
        )
        left = np.cumprod(went_on / (ended + went_on), axis=1)
        return -np.diff(left, axis=1, prepend=1.0, append=0.0)

    def by_cell(self, values: Array) -> Array:
        """From a value for each atom and for `never`, its mean in each cell."""
        sums = np.add.reduceat(self.runs.law.weights * values[:-1], self.starts)
        return np.append(sums / self.weights[:-1], values[-1])

    @cached_property
    def unrestarted(self) -> tuple[float, Array]:
        """The mean without restart, up to the longest time watched, and its replicates."""
        time = self.by_cell(np.append(self.runs.law.times, self.runs.watched))
        return float(self.weights @ time), self.replicates @ time

    @cached_property
    def unseen_tail(self) -> Array:
        """Factors on those replicates, for upper limits: a sample's longest run is not the law's.

        One more run is imagined beyond it, on the power law that fits the longest few (Hill).
        """
        if self.runs.law.never:
            return np.ones(REPLICATES)
        positive = np.sort(self.runs.times[self.runs.times > 0])
        top = np.log(positive[-int(np.sqrt(positive.size)) - 1 :])
        weight, height = np.random.default_rng(1).standard_exponential((2, REPLICATES))
        longer = self.runs.watched * np.exp(np.minimum(height * np.mean(top - top[0]), 50))
        n = self.runs.times.size
        return (n + weight * longer / self.unrestarted[1]) / (n + weight)

    def unrestarted_interval(self) -> tuple[float, float]:
        replicates = self.unrestarted[1]
        high = (
            np.inf if self.runs.law.never else np.quantile(replicates * self.unseen_tail, LIMITS[1])
        )
        return float(np.quantile(replicates, LIMITS[0])), float(high)
