"""A χ² test of fit that allows for censoring and for the fitted parameters.

If the model is right, −ln S(τ) is exponential with the mean 1. So in each range of times, the
number of passages matches the hazard that the runs went through. What a change of the parameters
could explain is projected out, as by Dzhaparidze and Nikulin, which costs a degree of freedom each.
"""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resetting.fitting.likelihood import ANY_TARGET, IMPOSSIBLE, Group, densities, surviving
from resetting.fitting.search import Search
from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.special import special

_LEAST_IN_A_BIN = 8
_MOST_BINS = 40
# A time at a point mass is spread over this relative width, so that it takes in the whole jump.
_WIDTH = 1e-6


@dataclass
class Residuals:
    """Of one group. Its bins hold equal numbers of passages under the `fitted` model."""

    group: Group
    fitted: Model

    def hazards(self, model: Model) -> Array:
        """−ln S of each run. A rounded time is placed at random within its frame."""
        group = self.group
        model = group.model_from(model)
        low, high = (
            group.bounds if group.frame else (group.times * (1 + k * _WIDTH) for k in (-1, 1))
        )
        ends = np.where(group.censored, group.times, [low, high])
        before, after = surviving(model, np.append(ends, group.shortest))[:-1].reshape(2, -1)
        left = after + np.random.default_rng(0).random(after.size) * (before - after)
        seen = surviving(model, np.array([group.shortest]))
        return -np.log(np.fmax(left / seen, IMPOSSIBLE))

    @cached_property
    def _bins(self) -> list[Array]:
        ended = np.flatnonzero(~self.group.censored)
        ordered = ended[np.argsort(self.hazards(self.fitted)[ended])]
        count = min(round(1.5 * ended.size**0.4), ended.size // _LEAST_IN_A_BIN, _MOST_BINS)
        return np.array_split(ordered, count) if count else []

    def scores(self, model: Model) -> Array:
        """Each is a standard normal number if the model is right."""
        if not self._bins:
            return np.empty(0)
        hazards = self.hazards(model)
        edges = [0, *(hazards[rows[-1]] for rows in self._bins[:-1]), math.inf]
        exposure = np.diff([np.minimum(hazards, edge).sum() for edge in edges])
        count = np.array([rows.size for rows in self._bins])
        # The exposure has a gamma distribution, whose cube root is nearly normal.
        scores = 3 * np.sqrt(count) * (np.cbrt(exposure / count) - 1 + 1 / (9 * count))
        return np.append(scores, self._of_targets(self.group.model_from(model)))

    def _of_targets(self, model: Model) -> Array:
        """Whether the commonest target gets its share of the passages at each time."""
        group = self.group
        told = ~group.censored & (group.targets != ANY_TARGET)
        if not (told.any() and model.has_passage_density and len(self._bins) > 1):
            return np.empty(0)
        commonest = np.bincount(group.targets[told]).argmax()
        t = np.maximum(np.mean(group.bounds, axis=0), 1e-300)
        own, whole = (densities(model, t, np.full(t.size, n)) for n in (commonest, ANY_TARGET))
        share = np.clip(np.nan_to_num(own / whole), 0, 1)
        excess = told * ((group.targets == commonest) - share)
        parts = np.array_split(np.concatenate(self._bins), len(self._bins) // 2)
        # The 1 keeps a bin with hardly any other endings from counting for too much.
        return np.array(
            [
                excess[rows].sum() / np.sqrt(1 + (told * share * (1 - share))[rows].sum())
                for rows in parts
            ]
        )


def p_value_of(search: Search, groups: list[Group]) -> float:
    """The p-value; NaN if there are too few runs."""
    fitted = search.model(search.best)
    each = [Residuals(group, fitted) for group in groups]

    def scores(point: Array) -> Array:
        return np.concatenate([residuals.scores(search.model(point)) for residuals in each])

    with quiet(), warnings.catch_warnings(action="ignore"):
        found = scores(search.best)
        if found.size <= len(search.keys):
            return math.nan
        moves = 1e-4 * np.eye(len(search.keys))
        slopes = np.transpose([scores(search.best - move) - found for move in moves])
    explained, _, rank, _ = np.linalg.lstsq(slopes, found, rcond=1e-4)
    return float(special.chdtrc(found.size - rank, np.sum((found - slopes @ explained) ** 2)))
