"""The simulated paths of one block, from which an observable takes their contributions."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from resetting.checks.estimators import WeightedMean
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.sums import Sums
from resetting.simulate import effort, searches
from resetting.simulate.paths import at_times
from resetting.simulate.rare import estimates
from resetting.simulate.rare.attempts import attempt_sums
from resetting.simulate.streams import Stream


class Paths(NamedTuple):
    model: Model
    stream: Stream
    n: int
    horizon: float
    # The theory's `_trials`, which say what to try, if the observable `follows_theory`.
    trials: Any = None

    def passage_times(self) -> Array:
        return searches.passage_times(
            self.model.process, self.stream, np.empty(self.n), self.horizon
        )

    def searches(self) -> searches.Searches:
        return searches.follow(self.model.process, self.stream, self.n, self.horizon)

    def at(self, times: Array) -> Iterator[Any]:
        return at_times(self.model.process, self.stream, self.n, times)

    def attempts(self, model: Model | None) -> list[Sums]:
        """Sums over single attempts of that model, by importance sampling, padded to one length."""
        found = []
        if model and effort.can_weight(model.process):
            found = attempt_sums(model.process, self.stream, self.n)
        return found + [Sums()] * (estimates.MOST_SUMS - len(found))


def from_attempts(estimate: Any, test: str = "z, mean of {}") -> WeightedMean:
    """The estimator that applies `estimate` to each model's `Paths.attempts`."""

    def of_each_model(sums: list[Sums]) -> Array:
        found = []
        for first in range(0, len(sums), estimates.MOST_SUMS):
            drawn = [each for each in sums[first : first + estimates.MOST_SUMS] if each.count]
            found.append(estimate(drawn) if drawn else (math.nan, math.nan, False))
        return np.transpose(found)

    untrusted = f"{estimates.NOTE}; {estimates.UNTRUSTED}"
    return WeightedMean(of_each_model, estimates.NOTE, untrusted, test=test)
